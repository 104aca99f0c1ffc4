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

// func separateAVX(dst *complex128, n int, z *complex128, places *int, turns *complex128, half float64)
TEXT ·separateAVX(SB), NOSPLIT, $0-48
	MOVQ         dst+0(FP), DI
	MOVQ         n+8(FP), CX
	MOVQ         z+16(FP), SI
	MOVQ         places+24(FP), DX
	MOVQ         turns+32(FP), R8
	VBROADCASTSD half+40(FP), Y8
	ADDQ         CX, CX
	MOVQ         $2, AX // 2k; CX is 2(n − k)
	SUBQ         AX, CX

// Two values of k at a time
loop:
	MOVQ         (DX)(AX*4), R9
	MOVQ         8(DX)(AX*4), R10
	MOVQ         (DX)(CX*4), R11
	MOVQ         -8(DX)(CX*4), R12
	VMOVUPD      (SI)(R9*8), X0
	VINSERTF128  $1, (SI)(R10*8), Y0, Y0
	VMOVUPD      (SI)(R11*8), X1
	VINSERTF128  $1, (SI)(R12*8), Y1, Y1
	VMULPD       Y8, Y0, Y0
	VMULPD       Y8, Y1, Y1
	VADDPD       Y1, Y0, Y2
	VSUBPD       Y1, Y0, Y3
	VBLENDPD     $0xa, Y3, Y2, Y4 // (a + b)/2
	VBLENDPD     $0xa, Y2, Y3, Y5 // (a − b)/2
	VPERMILPD    $5, Y5, Y6
	VMOVDDUP     (R8)(AX*8), Y7
	VPERMILPD    $15, (R8)(AX*8), Y9
	VMULPD       Y7, Y5, Y5
	VMULPD       Y9, Y6, Y6
	VADDSUBPD    Y6, Y5, Y5       // times turn
	VADDPD       Y5, Y4, Y0
	VSUBPD       Y5, Y4, Y1
	VSUBPD       Y4, Y5, Y2
	VBLENDPD     $0xa, Y2, Y1, Y1
	VMOVUPD      X1, (DI)(CX*8)
	VEXTRACTF128 $1, Y1, -16(DI)(CX*8)
	VMOVUPD      Y0, (DI)(AX*8)
	ADDQ         $4, AX
	SUBQ         $4, CX
	CMPQ         AX, CX
	JLT          loop
	VZEROUPPER
	RET

// func neighboursAVX(dst *complex128, n int, z *complex128, own, cosine, sine float64)
TEXT ·neighboursAVX(SB), NOSPLIT, $0-48
	MOVQ         dst+0(FP), DI
	MOVQ         n+8(FP), CX
	MOVQ         z+16(FP), SI
	VBROADCASTSD own+24(FP), Y8
	VBROADCASTSD cosine+32(FP), Y9
	VBROADCASTSD sine+40(FP), Y10
	SHLQ         $4, CX
	XORQ         AX, AX // in bytes

loop:
	VMOVUPD   (SI)(AX*1), Y0
	VMOVUPD   32(SI)(AX*1), Y1
	VADDPD    Y1, Y0, Y2
	VSUBPD    Y1, Y0, Y3
	VPERMILPD $5, Y3, Y3
	VMULPD    16(SI)(AX*1), Y8, Y0
	VMULPD    Y9, Y2, Y2
	VMULPD    Y10, Y3, Y3
	VADDPD    Y2, Y0, Y0
	VADDSUBPD Y3, Y0, Y0
	VMOVUPD   Y0, (DI)(AX*1)
	ADDQ      $32, AX
	CMPQ      AX, CX
	JLT       loop
	VZEROUPPER
	RET
