#include "textflag.h"

// In each, n is a positive multiple of 8. Y0 to Y3 and Y4 to Y7 hold the partial sums of the first and the second four values.

#define CLEAR \
	VXORPD Y0, Y0, Y0 \
	VXORPD Y1, Y1, Y1 \
	VXORPD Y2, Y2, Y2 \
	VXORPD Y3, Y3, Y3 \
	VXORPD Y4, Y4, Y4 \
	VXORPD Y5, Y5, Y5 \
	VXORPD Y6, Y6, Y6 \
	VXORPD Y7, Y7, Y7 \
	XORQ   AX, AX

// FINISH stores the four totals at DI.
#define FINISH \
	VADDPD     Y4, Y0, Y0        \
	VADDPD     Y5, Y1, Y1        \
	VADDPD     Y6, Y2, Y2        \
	VADDPD     Y7, Y3, Y3        \
	VHADDPD    Y1, Y0, Y0        \
	VHADDPD    Y3, Y2, Y2        \
	VPERM2F128 $0x20, Y2, Y0, Y1 \
	VPERM2F128 $0x31, Y2, Y0, Y3 \
	VADDPD     Y3, Y1, Y1        \
	VMOVUPD    Y1, (DI)          \
	VZEROUPPER                   \
	RET

#define ADD_PRODUCT(x, y, sum) \
	VMULPD x, y, Y12 \
	VADDPD Y12, sum, sum

#define DOTS(offset, ax, ay, bx, by) \
	VMOVUPD offset(SI)(AX*8), Y8  \
	VMOVUPD offset(DX)(AX*8), Y9  \
	VMOVUPD offset(R8)(AX*8), Y10 \
	VMOVUPD offset(R9)(AX*8), Y11 \
	ADD_PRODUCT(Y10, Y8, ax)      \
	ADD_PRODUCT(Y11, Y8, ay)      \
	ADD_PRODUCT(Y10, Y9, bx)      \
	ADD_PRODUCT(Y11, Y9, by)

// func fourDotsAVX(sums *[4]float64, n int, a, b, x, y *float64)
TEXT ·fourDotsAVX(SB), NOSPLIT, $0-48
	MOVQ sums+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ a+16(FP), SI
	MOVQ b+24(FP), DX
	MOVQ x+32(FP), R8
	MOVQ y+40(FP), R9
	CLEAR

loop:
	DOTS(0, Y0, Y1, Y2, Y3)
	DOTS(32, Y4, Y5, Y6, Y7)
	ADDQ $8, AX
	CMPQ AX, CX
	JLT  loop
	FINISH

#define STEPS(offset, sum, squares, along) \
	VMOVUPD (offset+8)(SI)(AX*8), Y8 \
	VMOVUPD (offset+8)(DX)(AX*8), Y9 \
	VADDPD  Y8, sum, sum             \
	VSUBPD  offset(SI)(AX*8), Y8, Y8 \
	VADDPD  offset(DX)(AX*8), Y9, Y9 \
	ADD_PRODUCT(Y8, Y8, squares)     \
	ADD_PRODUCT(Y9, Y8, along)

// func stepSumsAVX(sums *[4]float64, n int, x, y *float64)
TEXT ·stepSumsAVX(SB), NOSPLIT, $0-32
	MOVQ sums+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ x+16(FP), SI
	MOVQ y+24(FP), DX
	CLEAR

loop:
	STEPS(0, Y0, Y1, Y2)
	STEPS(32, Y4, Y5, Y6)
	ADDQ $8, AX
	CMPQ AX, CX
	JLT  loop
	FINISH
