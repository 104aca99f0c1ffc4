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
