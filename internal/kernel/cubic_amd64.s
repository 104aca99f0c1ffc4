#include "textflag.h"

// func dividedDifferencesAVX(dst *float64, n int, values, early, late *float64)
TEXT ·dividedDifferencesAVX(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ values+16(FP), SI
	MOVQ early+24(FP), DX
	MOVQ late+32(FP), R8
	XORQ AX, AX

loop:
	VMOVUPD 8(SI)(AX*8), Y0
	VMOVUPD (R8)(AX*8), Y1
	VSUBPD  (SI)(AX*8), Y0, Y0
	VSUBPD  (DX)(AX*8), Y1, Y1
	VDIVPD  Y1, Y0, Y0
	VMOVUPD Y0, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     loop
	VZEROUPPER
	RET

// Comparisons, which are false for NaN.
#define LESS $0x11
#define AT_MOST $0x12

// AT_STEP loads a column at each lane's own step: the one before the expected, or by the masks Y2 and Y3 one or two later.
#define AT_STEP(offset, column, y) \
	VMOVUPD   (offset-8)(column)(AX*8), y      \
	VBLENDVPD Y2, offset(column)(AX*8), y, y   \
	VBLENDVPD Y3, (offset+8)(column)(AX*8), y, y

// func delayAVX(dst *float64, n int, stamps, t, v, first, second, third *float64, by, slack float64) int
TEXT ·delayAVX(SB), NOSPLIT, $0-88
	MOVQ         dst+0(FP), DI
	MOVQ         n+8(FP), CX
	MOVQ         stamps+16(FP), SI
	MOVQ         t+24(FP), DX
	MOVQ         v+32(FP), R8
	MOVQ         first+40(FP), R9
	MOVQ         second+48(FP), R10
	MOVQ         third+56(FP), R11
	VBROADCASTSD by+64(FP), Y13
	VBROADCASTSD slack+72(FP), Y14
	XORQ         AX, AX

loop:
	VMOVUPD (SI)(AX*8), Y0
	VSUBPD  Y13, Y0, Y0    // now
	VADDPD  Y14, Y0, Y1    // and the slack
	VMOVUPD (DX)(AX*8), Y2
	VMOVUPD 8(DX)(AX*8), Y3
	VCMPPD  AT_MOST, Y1, Y2, Y2
	VCMPPD  AT_MOST, Y1, Y3, Y3
	AT_STEP(-8, DX, Y4)    // earlier
	AT_STEP(0, DX, Y5)     // from
	AT_STEP(8, DX, Y6)     // to
	AT_STEP(16, DX, Y7)    // later

	// Stop if now lies outside the step, or if a neighbouring step is under a quarter of it.
	VCMPPD  LESS, Y5, Y1, Y8
	VCMPPD  AT_MOST, Y1, Y6, Y9
	VORPD   Y9, Y8, Y8
	VSUBPD  Y6, Y7, Y7
	VSUBPD  Y4, Y5, Y9
	VMINPD  Y9, Y7, Y7
	VADDPD  Y7, Y7, Y7
	VADDPD  Y7, Y7, Y7
	VSUBPD  Y5, Y6, Y9
	VCMPPD  LESS, Y9, Y7, Y7
	VORPD   Y7, Y8, Y8
	VTESTPD Y8, Y8
	JNE     done

	VSUBPD    Y4, Y0, Y4
	VSUBPD    Y5, Y0, Y5
	VSUBPD    Y6, Y0, Y6
	AT_STEP(0, R11, Y7)
	AT_STEP(0, R10, Y8)
	AT_STEP(0, R9, Y9)
	AT_STEP(0, R8, Y10)
	VMULPD    Y4, Y7, Y7
	VADDPD    Y8, Y7, Y7
	VMULPD    Y6, Y7, Y7
	VADDPD    Y9, Y7, Y7
	VMULPD    Y5, Y7, Y7
	VADDPD    Y10, Y7, Y7
	VCMPPD    LESS, Y14, Y5, Y5
	VBLENDVPD Y5, Y10, Y7, Y7
	VMOVUPD   Y7, (DI)(AX*8)
	ADDQ      $4, AX
	CMPQ      AX, CX
	JLT       loop

done:
	MOVQ AX, ret+80(FP)
	VZEROUPPER
	RET
