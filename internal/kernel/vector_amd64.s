#include "textflag.h"

// In each, n is a positive multiple of 16, and AX counts the values.

#define NEXT(count, label) \
	ADDQ $count, AX \
	CMPQ AX, CX     \
	JLT  label

// func scaleAVX(dst *float64, n int, a float64, x *float64)
TEXT ·scaleAVX(SB), NOSPLIT, $0-32
	MOVQ         dst+0(FP), DI
	MOVQ         n+8(FP), CX
	VBROADCASTSD a+16(FP), Y0
	MOVQ         x+24(FP), SI
	XORQ         AX, AX

loop:
	VMULPD  (SI)(AX*8), Y0, Y4
	VMULPD  32(SI)(AX*8), Y0, Y5
	VMOVUPD Y4, (DI)(AX*8)
	VMOVUPD Y5, 32(DI)(AX*8)
	NEXT(8, loop)
	VZEROUPPER
	RET

// func mix2AVX(dst *float64, n int, a float64, x *float64, b float64, y *float64)
TEXT ·mix2AVX(SB), NOSPLIT, $0-48
	MOVQ         dst+0(FP), DI
	MOVQ         n+8(FP), CX
	VBROADCASTSD a+16(FP), Y0
	MOVQ         x+24(FP), SI
	VBROADCASTSD b+32(FP), Y1
	MOVQ         y+40(FP), DX
	XORQ         AX, AX

loop:
	VMULPD  (SI)(AX*8), Y0, Y4
	VMULPD  (DX)(AX*8), Y1, Y5
	VADDPD  Y5, Y4, Y4
	VMOVUPD Y4, (DI)(AX*8)
	NEXT(4, loop)
	VZEROUPPER
	RET

// func mix4AVX(dst *float64, n int, a float64, w *float64, b float64, x *float64, c float64, y *float64, d float64, z *float64)
TEXT ·mix4AVX(SB), NOSPLIT, $0-80
	MOVQ         dst+0(FP), DI
	MOVQ         n+8(FP), CX
	VBROADCASTSD a+16(FP), Y0
	MOVQ         w+24(FP), SI
	VBROADCASTSD b+32(FP), Y1
	MOVQ         x+40(FP), DX
	VBROADCASTSD c+48(FP), Y2
	MOVQ         y+56(FP), R8
	VBROADCASTSD d+64(FP), Y3
	MOVQ         z+72(FP), R9
	XORQ         AX, AX

loop:
	VMULPD  (SI)(AX*8), Y0, Y4
	VMULPD  (DX)(AX*8), Y1, Y5
	VMULPD  (R8)(AX*8), Y2, Y6
	VMULPD  (R9)(AX*8), Y3, Y7
	VADDPD  Y5, Y4, Y4
	VADDPD  Y7, Y6, Y6
	VADDPD  Y6, Y4, Y4
	VMOVUPD Y4, (DI)(AX*8)
	NEXT(4, loop)
	VZEROUPPER
	RET

// func mulAVX(dst *float64, n int, x, y *float64)
TEXT ·mulAVX(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ x+16(FP), SI
	MOVQ y+24(FP), DX
	XORQ AX, AX

loop:
	VMOVUPD (SI)(AX*8), Y0
	VMULPD  (DX)(AX*8), Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(4, loop)
	VZEROUPPER
	RET

#define GATHER(offset, sum) \
	VMOVUPD offset(SI)(AX*8), Y4     \
	VMULPD  offset(DX)(AX*8), Y4, Y4 \
	VADDPD  Y4, sum, sum

// func dotAVX(n int, x, y *float64) float64
TEXT ·dotAVX(SB), NOSPLIT, $0-32
	MOVQ   n+0(FP), CX
	MOVQ   x+8(FP), SI
	MOVQ   y+16(FP), DX
	XORQ   AX, AX
	VXORPD Y0, Y0, Y0
	VXORPD Y1, Y1, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3

loop:
	GATHER(0, Y0)
	GATHER(32, Y1)
	GATHER(64, Y2)
	GATHER(96, Y3)
	NEXT(16, loop)
	VADDPD       Y2, Y0, Y0
	VADDPD       Y3, Y1, Y1
	VADDPD       Y1, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VHADDPD      X0, X0, X0
	VMOVSD       X0, ret+24(FP)
	VZEROUPPER
	RET

// FOLD combines the four values of a register, whose lower half is given too, into the first.
#define FOLD(op, whole, half) \
	VEXTRACTF128 $1, whole, X7  \
	op           X7, half, half \
	VPERMILPD    $1, half, X7   \
	op           X7, half, half

// func extremesAVX(n int, x *float64) (low, high, zero float64)
TEXT ·extremesAVX(SB), NOSPLIT, $0-40
	MOVQ    n+0(FP), CX
	MOVQ    x+8(FP), SI
	XORQ    AX, AX
	VMOVUPD (SI), Y0
	VMOVUPD (SI), Y1
	VXORPD  Y2, Y2, Y2

loop:
	VMOVUPD (SI)(AX*8), Y3
	VMOVUPD 32(SI)(AX*8), Y4
	VMINPD  Y3, Y4, Y5
	VMAXPD  Y3, Y4, Y6
	VSUBPD  Y3, Y3, Y3
	VSUBPD  Y4, Y4, Y4
	VORPD   Y3, Y4, Y4
	VMINPD  Y5, Y0, Y0
	VMAXPD  Y6, Y1, Y1
	VORPD   Y4, Y2, Y2
	NEXT(8, loop)
	FOLD(VMINPD, Y0, X0)
	FOLD(VMAXPD, Y1, X1)
	FOLD(VORPD, Y2, X2)
	VMOVSD  X0, low+16(FP)
	VMOVSD  X1, high+24(FP)
	VMOVSD  X2, zero+32(FP)
	VZEROUPPER
	RET

// func skipOthersAVX(n int, values *float64, x float64) int
TEXT ·skipOthersAVX(SB), NOSPLIT, $0-32
	MOVQ         n+0(FP), CX
	MOVQ         values+8(FP), SI
	VBROADCASTSD x+16(FP), Y0
	XORQ         AX, AX

loop:
	VCMPPD $0, (SI)(AX*8), Y0, Y1
	VCMPPD $0, 32(SI)(AX*8), Y0, Y2
	VORPD  Y1, Y2, Y2
	VPTEST Y2, Y2
	JNE    done
	NEXT(8, loop)

done:
	MOVQ AX, ret+24(FP)
	VZEROUPPER
	RET

// func divAVX(dst *float64, n int, x, y *float64)
TEXT ·divAVX(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ x+16(FP), SI
	MOVQ y+24(FP), DX
	XORQ AX, AX

loop:
	VMOVUPD (SI)(AX*8), Y0
	VDIVPD  (DX)(AX*8), Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	NEXT(4, loop)
	VZEROUPPER
	RET

#define MULADD(offset, y) \
	VMOVUPD offset(SI)(AX*8), y    \
	VMULPD  offset(DX)(AX*8), y, y \
	VXORPD  Y7, y, y               \
	VADDPD  offset(R8)(AX*8), y, y

// func mulAddsAVX(operations *mulAdd, count, n int)
TEXT ·mulAddsAVX(SB), NOSPLIT, $0-24
	MOVQ operations+0(FP), BX
	MOVQ count+8(FP), R9
	MOVQ n+16(FP), CX

operation:
	MOVQ         (BX), DI
	MOVQ         8(BX), SI
	MOVQ         16(BX), DX
	MOVQ         24(BX), R8
	VBROADCASTSD 32(BX), Y7
	XORQ         AX, AX

loop:
	MULADD(0, Y0)
	MULADD(32, Y1)
	MULADD(64, Y2)
	MULADD(96, Y3)
	VMOVUPD Y0, (DI)(AX*8)
	VMOVUPD Y1, 32(DI)(AX*8)
	VMOVUPD Y2, 64(DI)(AX*8)
	VMOVUPD Y3, 96(DI)(AX*8)
	NEXT(16, loop)
	ADDQ    $40, BX
	DECQ    R9
	JNZ     operation
	VZEROUPPER
	RET
