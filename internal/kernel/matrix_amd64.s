#include "textflag.h"

// func mulVecAVX(dst, a, x *float64, rows, width int)
TEXT ·mulVecAVX(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ x+16(FP), DX
	MOVQ rows+24(FP), R8
	MOVQ width+32(FP), R9
	SHLQ $3, R9             // bytes in a row
	XORQ AX, AX             // offset of the four columns in hand

columns:
	VXORPD Y0, Y0, Y0
	LEAQ   (SI)(AX*1), BX
	XORQ   CX, CX

row:
	VBROADCASTSD (DX)(CX*8), Y1
	VMULPD       (BX), Y1, Y1
	VADDPD       Y1, Y0, Y0
	ADDQ         R9, BX
	INCQ         CX
	CMPQ         CX, R8
	JLT          row

	VMOVUPD Y0, (DI)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, R9
	JLT     columns
	VZEROUPPER
	RET

// func rankOneAVX(a *float64, keep, weight float64, v *float64, rows, width int)
TEXT ·rankOneAVX(SB), NOSPLIT, $0-48
	MOVQ         a+0(FP), DI
	VBROADCASTSD keep+8(FP), Y0
	VBROADCASTSD weight+16(FP), Y1
	MOVQ         v+24(FP), SI
	MOVQ         rows+32(FP), R8
	MOVQ         width+40(FP), R9
	SHLQ         $3, R9
	XORQ         CX, CX

row:
	VBROADCASTSD (SI)(CX*8), Y2
	VMULPD       Y1, Y2, Y2
	XORQ         AX, AX

columns:
	VMULPD  (DI)(AX*1), Y0, Y3
	VMULPD  (SI)(AX*1), Y2, Y4
	VADDPD  Y4, Y3, Y3
	VMOVUPD Y3, (DI)(AX*1)
	ADDQ    $32, AX
	CMPQ    AX, R9
	JLT     columns

	ADDQ R9, DI
	INCQ CX
	CMPQ CX, R8
	JLT  row
	VZEROUPPER
	RET
