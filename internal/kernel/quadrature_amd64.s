#include "textflag.h"

// func bendWeightsAVX(left *float64, n int, right, lengths *float64, twelve float64)
TEXT ·bendWeightsAVX(SB), NOSPLIT, $0-40
	MOVQ         left+0(FP), DI
	MOVQ         n+8(FP), CX
	MOVQ         right+16(FP), DX
	MOVQ         lengths+24(FP), SI
	VBROADCASTSD twelve+32(FP), Y8
	XORQ         AX, AX

loop:
	VMOVUPD (SI)(AX*8), Y0   // before
	VMOVUPD 8(SI)(AX*8), Y1  // h
	VMOVUPD 16(SI)(AX*8), Y2 // after
	VADDPD  Y1, Y0, Y3       // early
	VADDPD  Y2, Y1, Y4       // late
	VMULPD  Y4, Y3, Y5
	VMULPD  Y8, Y5, Y5
	VADDPD  Y2, Y3, Y6
	VMULPD  Y6, Y5, Y5
	VMULPD  Y1, Y1, Y1
	VDIVPD  Y5, Y1, Y1       // common
	VADDPD  Y4, Y2, Y2
	VADDPD  Y3, Y0, Y0
	VMULPD  Y4, Y2, Y2
	VMULPD  Y3, Y0, Y0
	VMULPD  Y1, Y2, Y2
	VMULPD  Y1, Y0, Y0
	VMOVUPD Y2, (DI)(AX*8)
	VMOVUPD Y0, (DX)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     loop
	VZEROUPPER
	RET

// func bendsAVX(dst *float64, n int, v, left, right, inverses *float64)
TEXT ·bendsAVX(SB), NOSPLIT, $0-48
	MOVQ dst+0(FP), DI
	MOVQ n+8(FP), CX
	MOVQ v+16(FP), SI
	MOVQ left+24(FP), R8
	MOVQ right+32(FP), R9
	MOVQ inverses+40(FP), DX
	XORQ AX, AX

loop:
	VMOVUPD 8(SI)(AX*8), Y1
	VMOVUPD 16(SI)(AX*8), Y2
	VMOVUPD 24(SI)(AX*8), Y3
	VSUBPD  Y2, Y3, Y3
	VSUBPD  Y1, Y2, Y2
	VSUBPD  (SI)(AX*8), Y1, Y1
	VMULPD  (DX)(AX*8), Y1, Y1 // the three slopes
	VMULPD  8(DX)(AX*8), Y2, Y2
	VMULPD  16(DX)(AX*8), Y3, Y3
	VSUBPD  Y2, Y3, Y3
	VSUBPD  Y1, Y2, Y2
	VMULPD  (R8)(AX*8), Y2, Y2
	VMULPD  (R9)(AX*8), Y3, Y3
	VADDPD  Y3, Y2, Y2
	VMOVUPD Y2, (DI)(AX*8)
	ADDQ    $4, AX
	CMPQ    AX, CX
	JLT     loop
	VZEROUPPER
	RET
