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

// A Term is 32 bytes: its factor, and then its slice.
#define LOAD_TERM(at, factor, values) \
	VBROADCASTSD at(BX), factor \
	MOVQ         (at+8)(BX), values

#define PAIR(offset, sum) \
	VMULPD offset(SI)(AX*8), Y8, sum \
	VMULPD offset(DX)(AX*8), Y9, Y5  \
	VADDPD Y5, sum, sum

#define ADD_PAIR(offset, sum) \
	PAIR(offset, Y4) \
	VADDPD Y4, sum, sum

#define ADD_ONE(offset, sum) \
	VMULPD offset(SI)(AX*8), Y8, Y4 \
	VADDPD Y4, sum, sum

#define STORE_ALL \
	VMOVUPD Y0, (DI)(AX*8)   \
	VMOVUPD Y1, 32(DI)(AX*8) \
	VMOVUPD Y2, 64(DI)(AX*8) \
	VMOVUPD Y3, 96(DI)(AX*8)

// func mixManyAVX(dst *float64, n int, terms *Term, count int)
TEXT ·mixManyAVX(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ terms+16(FP), R8
	MOVQ count+24(FP), R10
	XORQ AX, AX

loop:
	MOVQ R8, BX
	MOVQ R10, R9
	LOAD_TERM(0, Y8, SI)
	LOAD_TERM(32, Y9, DX)
	PAIR(0, Y0)
	PAIR(32, Y1)
	PAIR(64, Y2)
	PAIR(96, Y3)

further:
	ADDQ $64, BX
	SUBQ $2, R9
	JZ   store
	LOAD_TERM(0, Y8, SI)
	CMPQ R9, $1
	JEQ  last
	LOAD_TERM(32, Y9, DX)
	ADD_PAIR(0, Y0)
	ADD_PAIR(32, Y1)
	ADD_PAIR(64, Y2)
	ADD_PAIR(96, Y3)
	JMP  further

last:
	ADD_ONE(0, Y0)
	ADD_ONE(32, Y1)
	ADD_ONE(64, Y2)
	ADD_ONE(96, Y3)

store:
	STORE_ALL
	NEXT(16, loop)
	VZEROUPPER
	RET

// func halveAVX(dst *float64, n int, x *float64, taps *[8]float64)
TEXT ·halveAVX(SB), NOSPLIT, $0-32
	MOVQ    dst+0(FP), DI
	MOVQ    n+8(FP), CX
	MOVQ    x+16(FP), SI
	MOVQ    taps+24(FP), DX
	VMOVUPD (DX), Y8
	VMOVUPD 32(DX), Y9
	XORQ    AX, AX

loop:
	VMULPD       (SI), Y8, Y0
	VMULPD       32(SI), Y8, Y1
	VMULPD       16(SI), Y9, Y2
	VMULPD       48(SI), Y9, Y3
	VHADDPD      Y1, Y0, Y0
	VHADDPD      Y3, Y2, Y2
	VADDPD       Y2, Y0, Y0 // outputs 0, 2, 1, 3
	VEXTRACTF128 $1, Y0, X1
	VUNPCKLPD    X1, X0, X2
	VUNPCKHPD    X1, X0, X3
	VMOVUPD      X2, (DI)(AX*8)
	VMOVUPD      X3, 16(DI)(AX*8)
	ADDQ         $64, SI
	NEXT(4, loop)
	VZEROUPPER
	RET

// func everySecondAVX(dst *float64, n int, x *float64)
TEXT ·everySecondAVX(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ x+16(FP), SI
	XORQ AX, AX

loop:
	VMOVUPD     (SI), X0
	VMOVUPD     16(SI), X1
	VINSERTF128 $1, 32(SI), Y0, Y0
	VINSERTF128 $1, 48(SI), Y1, Y1
	VUNPCKLPD   Y1, Y0, Y0
	VMOVUPD     Y0, (DI)(AX*8)
	ADDQ        $64, SI
	NEXT(4, loop)
	VZEROUPPER
	RET

#define HORNER(offset, sum) \
	VMULPD offset(SI)(AX*8), sum, sum \
	VADDPD Y4, sum, sum

// func polynomialAVX(dst *float64, n int, x, coefficients *float64, degree int)
TEXT ·polynomialAVX(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ x+16(FP), SI
	MOVQ coefficients+24(FP), DX
	XORQ AX, AX

loop:
	MOVQ         degree+32(FP), BX
	VBROADCASTSD (DX)(BX*8), Y0
	VMOVAPD      Y0, Y1
	VMOVAPD      Y0, Y2
	VMOVAPD      Y0, Y3

lower:
	VBROADCASTSD -8(DX)(BX*8), Y4
	HORNER(0, Y0)
	HORNER(32, Y1)
	HORNER(64, Y2)
	HORNER(96, Y3)
	DECQ         BX
	JNZ          lower
	STORE_ALL
	NEXT(16, loop)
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

#define LOAD_OPERATION(sign) \
	MOVQ         (BX), DI     \
	MOVQ         8(BX), SI    \
	MOVQ         16(BX), DX   \
	MOVQ         24(BX), R8   \
	VBROADCASTSD 32(BX), sign \
	XORQ         AX, AX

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
	LOAD_OPERATION(Y7)

loop:
	MULADD(0, Y0)
	MULADD(32, Y1)
	MULADD(64, Y2)
	MULADD(96, Y3)
	STORE_ALL
	NEXT(16, loop)
	ADDQ    $40, BX
	DECQ    R9
	JNZ     operation
	VZEROUPPER
	RET

#define WIDE_MULADD(offset, z) \
	VMOVUPD offset(SI)(AX*8), z    \
	VMULPD  offset(DX)(AX*8), z, z \
	VPXORQ  Z7, z, z               \
	VADDPD  offset(R8)(AX*8), z, z

// func mulAddsAVX512(operations *mulAdd, count, n int)
TEXT ·mulAddsAVX512(SB), NOSPLIT, $0-24
	MOVQ operations+0(FP), BX
	MOVQ count+8(FP), R9
	MOVQ n+16(FP), CX

operation:
	LOAD_OPERATION(Z7)

loop:
	WIDE_MULADD(0, Z0)
	WIDE_MULADD(64, Z1)
	VMOVUPD Z0, (DI)(AX*8)
	VMOVUPD Z1, 64(DI)(AX*8)
	NEXT(16, loop)
	ADDQ    $40, BX
	DECQ    R9
	JNZ     operation
	VZEROUPPER
	RET
