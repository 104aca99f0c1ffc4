#include "go_asm.h"
#include "textflag.h"

// Four words from offset 32 − 8·size on are the mask that loads size values.
DATA mask<>+0(SB)/8, $-1
DATA mask<>+8(SB)/8, $-1
DATA mask<>+16(SB)/8, $-1
DATA mask<>+24(SB)/8, $-1
GLOBL mask<>(SB), RODATA|NOPTR, $64

DATA one<>(SB)/8, $1.0
GLOBL one<>(SB), RODATA|NOPTR, $8

// SPREAD fills each of Y12 to Y15 with one value of v.
#define SPREAD(v) \
	VPERM2F128 $0x00, v, v, Y13 \
	VPERM2F128 $0x11, v, v, Y15 \
	VMOVDDUP   Y13, Y12         \
	VPERMILPD  $0xf, Y13, Y13   \
	VMOVDDUP   Y15, Y14         \
	VPERMILPD  $0xf, Y15, Y15

// TIMES_SPREAD multiplies a matrix, given by its columns, by what was spread. It overwrites Y8.
#define TIMES_SPREAD(a, b, c, d, dst) \
	VMULPD      a, Y12, Y8  \
	VMULPD      c, Y14, dst \
	VFMADD231PD b, Y13, Y8  \
	VFMADD231PD d, Y15, dst \
	VADDPD      Y8, dst, dst

#define GAMMA_TIMES(dst) TIMES_SPREAD(small_gamma+0(DI), small_gamma+32(DI), small_gamma+64(DI), small_gamma+96(DI), dst)

// UPDATE sets the four values at an offset to keep times themselves, plus a·b.
#define UPDATE(offset, keep, a, b) \
	VMULPD      offset(DI), keep, Y8 \
	VFMADD231PD a, b, Y8             \
	VMOVUPD     Y8, offset(DI)

// func trackAVX(s *small, keep, weight, y float64, phi *float64, size int) (weak, strong, reach float64)
TEXT ·trackAVX(SB), NOSPLIT, $0-72
	MOVQ         s+0(FP), DI
	VBROADCASTSD keep+8(FP), Y0
	VBROADCASTSD weight+16(FP), Y1
	VBROADCASTSD y+24(FP), Y2
	MOVQ         phi+32(FP), SI
	MOVQ         size+40(FP), CX
	NEGQ         CX
	LEAQ         mask<>+32(SB), AX
	VMOVDQU      (AX)(CX*8), Y3
	VMASKMOVPD   (SI), Y3, Y3      // φ
	VMULPD       Y1, Y3, Y4        // weight·φ

	SPREAD(Y3)
	GAMMA_TIMES(Y5)                // Γφ
	UPDATE(small_m+0, Y0, Y12, Y4)
	UPDATE(small_m+32, Y0, Y13, Y4)
	UPDATE(small_m+64, Y0, Y14, Y4)
	UPDATE(small_m+96, Y0, Y15, Y4)
	UPDATE(small_n, Y0, Y2, Y4)

	// φ's products with Θ̂, the two eigenvectors and Γφ, side by side.
	VMULPD     small_theta(DI), Y3, Y8
	VMULPD     small_weakest(DI), Y3, Y9
	VMULPD     small_strongest(DI), Y3, Y10
	VMULPD     Y5, Y3, Y11
	VHADDPD    Y9, Y8, Y8
	VHADDPD    Y11, Y10, Y10
	VPERM2F128 $0x20, Y10, Y8, Y9
	VPERM2F128 $0x31, Y10, Y8, Y11
	VADDPD     Y11, Y9, Y6
	SPREAD(Y6)
	VMOVSD     X13, weak+48(FP)
	VMOVSD     X14, strong+56(FP)
	VMOVSD     X15, reach+64(FP)

	VSUBPD Y12, Y2, Y2             // y − φΘ̂
	UPDATE(small_residual, Y0, Y2, Y4)

	VBROADCASTSD one<>(SB), Y6
	VDIVPD       Y0, Y6, Y6        // grow
	VMULPD       Y1, Y15, Y15
	VADDPD       Y0, Y15, Y15
	VXORPD       Y7, Y7, Y7
	VSUBPD       Y1, Y7, Y7
	VMULPD       Y6, Y7, Y7
	VDIVPD       Y15, Y7, Y7       // shrink
	VMULPD       Y5, Y7, Y7
	SPREAD(Y5)
	UPDATE(small_gamma+0, Y6, Y12, Y7)
	UPDATE(small_gamma+32, Y6, Y13, Y7)
	UPDATE(small_gamma+64, Y6, Y14, Y7)
	UPDATE(small_gamma+96, Y6, Y15, Y7)
	VZEROUPPER
	RET

// func advanceAVX(s *small, beta, rho float64) (moved bool)
TEXT ·advanceAVX(SB), NOSPLIT, $0-25
	MOVQ         s+0(FP), DI
	VBROADCASTSD beta+8(FP), Y0
	VBROADCASTSD rho+16(FP), Y1
	VMOVUPD      small_residual(DI), Y2
	SPREAD(Y2)
	GAMMA_TIMES(Y3)
	VMULPD       Y0, Y3, Y3        // δ
	VADDPD       small_theta(DI), Y3, Y4
	VCMPPD       $4, small_theta(DI), Y4, Y5
	VMOVUPD      Y4, small_theta(DI)
	VPTEST       Y5, Y5
	SETNE        moved+24(FP)
	VBROADCASTSD one<>(SB), Y4
	VSUBPD       Y0, Y4, Y4
	UPDATE(small_residual, Y4, Y1, Y3)
	VZEROUPPER
	RET

// Below, SI points at the samples in hand and AX counts them. Γ stays in Y0 to Y3, Θ̂ in Y4, the residual in Y5 and the leverage in X6.
#define IN_HAND(field) (field)(SI)(AX*8)

#define RECORD(store, x, i) \
	MOVQ  (stepsInHand_theta+8*i)(SI), DX \
	store x, (DX)(AX*8)

// func stepsAVX(s *small, h *stepsInHand, n int, leverage *float64, limit float64) (done int)
TEXT ·stepsAVX(SB), NOSPLIT, $0-48
	MOVQ    s+0(FP), DI
	MOVQ    h+8(FP), SI
	MOVQ    n+16(FP), CX
	MOVQ    leverage+24(FP), BX
	MOVQ    stepsInHand_phi+0(SI), R8
	MOVQ    stepsInHand_phi+8(SI), R9
	MOVQ    stepsInHand_phi+16(SI), R10
	MOVQ    stepsInHand_phi+24(SI), R11
	MOVQ    stepsInHand_y(SI), R12
	VMOVUPD small_gamma+0(DI), Y0
	VMOVUPD small_gamma+32(DI), Y1
	VMOVUPD small_gamma+64(DI), Y2
	VMOVUPD small_gamma+96(DI), Y3
	VMOVUPD small_theta(DI), Y4
	VMOVUPD small_residual(DI), Y5
	VMOVSD  (BX), X6
	XORQ    AX, AX

sample:
	CMPQ         AX, CX
	JGE          done
	VBROADCASTSD (R8)(AX*8), Y12
	VBROADCASTSD (R9)(AX*8), Y13
	VBROADCASTSD (R10)(AX*8), Y14
	VBROADCASTSD (R11)(AX*8), Y15
	VBLENDPD     $0x2, Y13, Y12, Y7
	VBLENDPD     $0x8, Y15, Y14, Y8
	VBLENDPD     $0xc, Y8, Y7, Y7   // φ
	TIMES_SPREAD(Y0, Y1, Y2, Y3, Y9) // Γφ
	VMULPD       Y7, Y4, Y8
	VMULPD       Y7, Y9, Y10
	VHADDPD      Y10, Y8, Y8
	VPERM2F128   $0x01, Y8, Y8, Y10
	VADDPD       Y8, Y10, Y10       // φᵀΘ̂ and φᵀΓφ, twice
	VBROADCASTSD IN_HAND(stepsInHand_weight), Y8
	VMULPD       Y8, Y7, Y7         // weight·φ

	// M and N
	VBROADCASTSD IN_HAND(stepsInHand_keep), Y11
	VMULPD       Y7, Y12, Y12
	VMULPD       Y7, Y13, Y13
	VMULPD       Y7, Y14, Y14
	VMULPD       Y7, Y15, Y15
	VFMADD231PD  small_m+0(DI), Y11, Y12
	VFMADD231PD  small_m+32(DI), Y11, Y13
	VFMADD231PD  small_m+64(DI), Y11, Y14
	VFMADD231PD  small_m+96(DI), Y11, Y15
	VMOVSD       X6, (BX)
	VMULPD       X8, X10, X6
	VPERMILPD    $1, X6, X6
	VADDSD       (BX), X6, X6
	VUCOMISD     limit+32(FP), X6
	JHI          stopped
	VMOVUPD      Y12, small_m+0(DI)
	VMOVUPD      Y13, small_m+32(DI)
	VMOVUPD      Y14, small_m+64(DI)
	VMOVUPD      Y15, small_m+96(DI)
	VBROADCASTSD (R12)(AX*8), Y12
	VMULPD       Y7, Y12, Y13
	VFMADD231PD  small_n(DI), Y11, Y13
	VMOVUPD      Y13, small_n(DI)

	// The residual
	VMOVDDUP    Y10, Y13
	VSUBPD      Y13, Y12, Y12
	VMULPD      Y11, Y5, Y5
	VFMADD231PD Y7, Y12, Y5

	// Γ, with inverseUpdate's grow in Y7 and −shrink·Γφ in Y8
	VPERMILPD    $0xf, Y10, Y10
	VFMADD213PD  Y11, Y8, Y10
	VBROADCASTSD one<>(SB), Y7
	VDIVPD       Y11, Y7, Y7
	VMULPD       Y7, Y8, Y8
	VMULPD       Y9, Y8, Y8
	VDIVPD       Y10, Y8, Y8
	SPREAD(Y9)
	VMULPD       Y7, Y0, Y0
	VMULPD       Y7, Y1, Y1
	VMULPD       Y7, Y2, Y2
	VMULPD       Y7, Y3, Y3
	VFNMADD231PD Y8, Y12, Y0
	VFNMADD231PD Y8, Y13, Y1
	VFNMADD231PD Y8, Y14, Y2
	VFNMADD231PD Y8, Y15, Y3

	// advance
	VBROADCASTSD IN_HAND(stepsInHand_beta), Y7
	VMULPD       Y7, Y5, Y7
	VSUBPD       Y7, Y5, Y5
	SPREAD(Y7)
	TIMES_SPREAD(Y0, Y1, Y2, Y3, Y9)
	VADDPD       Y9, Y4, Y4
	VBROADCASTSD IN_HAND(stepsInHand_rho+8), Y7
	VFMADD231PD  Y7, Y9, Y5
	VEXTRACTF128 $1, Y4, X7
	RECORD(VMOVSD, X4, 0)
	RECORD(VMOVHPD, X4, 1)
	RECORD(VMOVSD, X7, 2)
	RECORD(VMOVHPD, X7, 3)
	INCQ         AX
	JMP          sample

done:
	VMOVSD X6, (BX)

stopped:
	VMOVUPD Y0, small_gamma+0(DI)
	VMOVUPD Y1, small_gamma+32(DI)
	VMOVUPD Y2, small_gamma+64(DI)
	VMOVUPD Y3, small_gamma+96(DI)
	VMOVUPD Y4, small_theta(DI)
	VMOVUPD Y5, small_residual(DI)
	MOVQ    AX, done+40(FP)
	VZEROUPPER
	RET
