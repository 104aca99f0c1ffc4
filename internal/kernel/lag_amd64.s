#include "textflag.h"

DATA one<>(SB)/8, $1.0
GLOBL one<>(SB), RODATA|NOPTR, $8

DATA magnitude<>(SB)/8, $0x7fffffffffffffff
GLOBL magnitude<>(SB), RODATA|NOPTR, $8

// A step maps behind to a·behind + d. With a in Y0 and d in Y1, AFTER puts each lane's map after the one in Y2 and Y3.
#define AFTER \
	VMULPD Y0, Y3, Y3 \
	VMULPD Y0, Y2, Y0 \
	VADDPD Y3, Y1, Y1

// func lagAVX(y *float64, n int, x, end, steps, rise *float64, rate, behind, decayed float64) float64
TEXT ·lagAVX(SB), NOSPLIT, $0-80
	MOVQ         y+0(FP), DI
	MOVQ         n+8(FP), CX
	MOVQ         x+16(FP), SI
	MOVQ         end+24(FP), DX
	MOVQ         steps+32(FP), R8
	MOVQ         rise+40(FP), R9
	VBROADCASTSD rate+48(FP), Y8
	VBROADCASTSD behind+56(FP), Y9
	VBROADCASTSD decayed+64(FP), Y10
	VBROADCASTSD one<>(SB), Y11
	VBROADCASTSD magnitude<>(SB), Y12
	VXORPD       Y13, Y13, Y13
	XORQ         AX, AX

loop:
	VMOVUPD (R9)(AX*8), Y0
	VMULPD  (R8)(AX*8), Y8, Y2
	VDIVPD  Y2, Y0, Y2
	VSUBPD  Y0, Y11, Y0
	VMOVUPD (DX)(AX*8), Y1
	VSUBPD  (SI)(AX*8), Y1, Y3
	VSUBPD  8(SI)(AX*8), Y1, Y1
	VMULPD  Y3, Y2, Y2
	VSUBPD  Y2, Y1, Y1

	// Lanes 1 and 3 after 0 and 2, and then lanes 2 and 3 after 1.
	VUNPCKLPD   Y0, Y11, Y2
	VUNPCKLPD   Y1, Y13, Y3
	AFTER
	VPERMILPD   $3, X0, X2
	VPERMILPD   $3, X1, X3
	VINSERTF128 $1, X2, Y11, Y2
	VINSERTF128 $1, X3, Y13, Y3
	AFTER

	VMULPD  Y9, Y0, Y2
	VADDPD  Y1, Y2, Y2
	VADDPD  8(SI)(AX*8), Y2, Y3
	VMOVUPD Y3, (DI)(AX*8)

	// The last lane goes on, unless it has decayed.
	VANDPD     Y12, Y2, Y3
	VCMPPD     $0x15, Y10, Y3, Y3 // not less
	VANDPD     Y3, Y2, Y2
	VPERMILPD  $15, Y2, Y2
	VPERM2F128 $0x11, Y2, Y2, Y9
	ADDQ       $4, AX
	CMPQ       AX, CX
	JLT        loop
	VMOVSD     X9, ret+72(FP)
	VZEROUPPER
	RET
