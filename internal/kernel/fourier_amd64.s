#include "textflag.h"

// func butterfliesAVX(dst *complex128, n int, a, b, twiddles *complex128)
TEXT ·butterfliesAVX(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ a+16(FP), SI
	MOVQ b+24(FP), DX
	MOVQ twiddles+32(FP), R8
	SHLQ $4, CX
	XORQ AX, AX // in bytes

loop:
	VMOVUPD    (SI)(AX*1), Y0
	VMOVUPD    (DX)(AX*1), Y1
	VADDPD     Y1, Y0, Y2
	VSUBPD     Y1, Y0, Y3
	VMOVDDUP   (R8)(AX*1), Y4      // the twiddles' real parts
	VPERMILPD  $15, (R8)(AX*1), Y5 // and their imaginary ones
	VPERMILPD  $5, Y3, Y6
	VMULPD     Y4, Y3, Y3
	VMULPD     Y5, Y6, Y6
	VADDSUBPD  Y6, Y3, Y3
	VPERM2F128 $0x20, Y3, Y2, Y0
	VPERM2F128 $0x31, Y3, Y2, Y1
	VMOVUPD    Y0, (DI)(AX*2)
	VMOVUPD    Y1, 32(DI)(AX*2)
	ADDQ       $32, AX
	CMPQ       AX, CX
	JLT        loop
	VZEROUPPER
	RET

// func correlateAVX(sums *complex128, n int, x, y *complex128)
TEXT ·correlateAVX(SB), NOSPLIT, $0-32
	MOVQ   sums+0(FP), DI
	MOVQ   n+8(FP), CX
	MOVQ   x+16(FP), SI
	MOVQ   y+24(FP), DX
	SHLQ   $4, CX
	XORQ   AX, AX // in bytes
	VXORPD Y0, Y0, Y0

loop:
	VMOVDDUP  (SI)(AX*1), Y1
	VPERMILPD $15, (SI)(AX*1), Y2
	VPERMILPD $5, (DX)(AX*1), Y3
	VSUBPD    Y2, Y0, Y2 // conjugates x
	VMULPD    (DX)(AX*1), Y1, Y1
	VMULPD    Y3, Y2, Y2
	VADDSUBPD Y2, Y1, Y1
	VADDPD    (DI)(AX*1), Y1, Y1
	VMOVUPD   Y1, (DI)(AX*1)
	ADDQ      $32, AX
	CMPQ      AX, CX
	JLT       loop
	VZEROUPPER
	RET
