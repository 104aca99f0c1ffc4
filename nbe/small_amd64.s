#include "go_asm.h"
#include "textflag.h"

// DI points at a small throughout. Y8 to Y11 are scratch.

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
	VPERMPD $0x00, v, Y12 \
	VPERMPD $0x55, v, Y13 \
	VPERMPD $0xaa, v, Y14 \
	VPERMPD $0xff, v, Y15

// GAMMA_TIMES multiplies Γ by what was spread.
#define GAMMA_TIMES(dst) \
	VMULPD      small_gamma+0(DI), Y12, Y8  \
	VMULPD      small_gamma+64(DI), Y14, Y9 \
	VFMADD231PD small_gamma+32(DI), Y13, Y8 \
	VFMADD231PD small_gamma+96(DI), Y15, Y9 \
	VADDPD      Y9, Y8, dst

// UPDATE sets the four values at an offset to keep times themselves, plus a·b.
#define UPDATE(offset, keep, a, b) \
	VMULPD      offset(DI), keep, Y8 \
	VFMADD231PD a, b, Y8             \
	VMOVUPD     Y8, offset(DI)

// ACCUMULATE takes keep in Y0, the weight in Y1, y in Y2, and φ in Y3 and spread. It updates M, N and the residual.
// It leaves Γφ in Y5, and spreads φ's products with Θ̂, the two eigenvectors and Γφ.
#define ACCUMULATE \
	VMULPD     Y1, Y3, Y4                   \
	GAMMA_TIMES(Y5)                         \
	UPDATE(small_m+0, Y0, Y12, Y4)          \
	UPDATE(small_m+32, Y0, Y13, Y4)         \
	UPDATE(small_m+64, Y0, Y14, Y4)         \
	UPDATE(small_m+96, Y0, Y15, Y4)         \
	UPDATE(small_n, Y0, Y2, Y4)             \
	VMULPD     small_theta(DI), Y3, Y8      \
	VMULPD     small_weakest(DI), Y3, Y9    \
	VMULPD     small_strongest(DI), Y3, Y10 \
	VMULPD     Y5, Y3, Y11                  \
	VHADDPD    Y9, Y8, Y8                   \
	VHADDPD    Y11, Y10, Y10                \
	VPERM2F128 $0x21, Y10, Y8, Y9           \
	VBLENDPD   $0xc, Y10, Y8, Y11           \
	VADDPD     Y11, Y9, Y6                  \
	SPREAD(Y6)                              \
	VSUBPD     Y12, Y2, Y2                  \
	UPDATE(small_residual, Y0, Y2, Y4)

// INVERT follows it, and updates Γ with inverseUpdate's grow in Y6 and shrink·Γφ in Y4.
#define INVERT \
	VBROADCASTSD one<>(SB), Y6          \
	VDIVPD       Y0, Y6, Y6             \
	VFMADD213PD  Y0, Y1, Y15            \
	VXORPD       Y4, Y4, Y4             \
	VFNMADD231PD Y1, Y6, Y4             \
	VMULPD       Y5, Y4, Y4             \
	VDIVPD       Y15, Y4, Y4            \
	SPREAD(Y5)                          \
	UPDATE(small_gamma+0, Y6, Y12, Y4)  \
	UPDATE(small_gamma+32, Y6, Y13, Y4) \
	UPDATE(small_gamma+64, Y6, Y14, Y4) \
	UPDATE(small_gamma+96, Y6, Y15, Y4)

// ADVANCE is advance, with β in Y7 and ρ in Y1. It leaves the new Θ̂ in Y4, and does not store it.
#define ADVANCE \
	VBROADCASTSD small_residual+0(DI), Y12  \
	VBROADCASTSD small_residual+8(DI), Y13  \
	VBROADCASTSD small_residual+16(DI), Y14 \
	VBROADCASTSD small_residual+24(DI), Y15 \
	GAMMA_TIMES(Y3)                         \
	VMULPD       Y7, Y3, Y3                 \
	VBROADCASTSD one<>(SB), Y4              \
	VSUBPD       Y7, Y4, Y4                 \
	UPDATE(small_residual, Y4, Y1, Y3)      \
	VADDPD       small_theta(DI), Y3, Y4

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
	VMASKMOVPD   (SI), Y3, Y3
	SPREAD(Y3)
	ACCUMULATE
	VMOVSD       X13, weak+48(FP)
	VMOVSD       X14, strong+56(FP)
	VMOVSD       X15, reach+64(FP)
	INVERT
	VZEROUPPER
	RET

// func advanceAVX(s *small, beta, rho float64) (moved bool)
TEXT ·advanceAVX(SB), NOSPLIT, $0-25
	MOVQ         s+0(FP), DI
	VBROADCASTSD beta+8(FP), Y7
	VBROADCASTSD rho+16(FP), Y1
	ADVANCE
	VCMPPD       $4, small_theta(DI), Y4, Y5
	VMOVUPD      Y4, small_theta(DI)
	VPTEST       Y5, Y5
	SETNE        moved+24(FP)
	VZEROUPPER
	RET

// Below, BX points at the estimator and SI at the columns, and AX counts the samples.
#define CONFIG(field) (newton_Config+field)(BX)
#define TRACKER(field) (newton_tracker+field)(BX)
#define LIMIT(field) ·limits+field(SB)
#define HORNER(power) VFMADD213PD ·risePerSeries+(32*power)(SB), Y5, Y6

#define RECORD(store, x, column) \
	MOVQ  column(SI), DX \
	store x, (DX)(AX*8)

// func stepsAVX(e *newton, c *columns, n int) (done int, drifted bool)
TEXT ·stepsAVX(SB), NOSPLIT, $0-33
	MOVQ e+0(FP), BX
	MOVQ c+8(FP), SI
	MOVQ n+16(FP), CX
	MOVQ TRACKER(tracker_small), DI
	MOVQ columns_phi+0(SI), R8
	MOVQ columns_phi+8(SI), R9
	MOVQ columns_phi+16(SI), R10
	MOVQ columns_phi+24(SI), R11
	MOVQ columns_steps(SI), R12
	MOVQ columns_y(SI), R13
	MOVB $0, drifted+32(FP)
	XORQ AX, AX

sample:
	VBROADCASTSD (R8)(AX*8), Y12
	VBROADCASTSD (R9)(AX*8), Y13
	VBROADCASTSD (R10)(AX*8), Y14
	VBROADCASTSD (R11)(AX*8), Y15
	VBLENDPD     $0x2, Y13, Y12, Y3
	VBLENDPD     $0x8, Y15, Y14, Y4
	VBLENDPD     $0xc, Y4, Y3, Y3   // φ
	VMULSD       X12, X12, X2
	VFMADD231SD  X13, X13, X2
	VFMADD231SD  X14, X14, X2
	VFMADD231SD  X15, X15, X2       // its energy

	// The exponents of ℓ's decay, of forgetting and of β go side by side through the series of risePer.
	VBROADCASTSD (R12)(AX*8), Y4
	VMULPD       columns_rates(SI), Y4, Y5
	VMULSD       X2, X5, X6
	VBLENDPD     $0x1, Y6, Y5, Y5
	VCMPPD       $0x15, LIMIT(stepLimits_exponent), Y5, Y6 // not less
	VTESTPD      Y6, Y6
	JNE          done
	VMOVUPD      ·risePerSeries+(32*8)(SB), Y6
	HORNER(7)
	HORNER(6)
	HORNER(5)
	HORNER(4)
	HORNER(3)
	HORNER(2)
	HORNER(1)
	HORNER(0)
	VMULPD       Y6, Y5, Y5
	VPERMPD      $0xaa, Y5, Y7      // β
	VPERMILPD    $1, X5, X5         // 1 − e^(−l0·h)

	// gains
	VMOVSD       one<>(SB), X8
	VMOVSD       newton_gammaNorm(BX), X9
	VMOVAPD      X9, X0
	VFNMADD132SD TRACKER(tracker_perGammaMax), X8, X0
	VFNMADD213SD X8, X5, X0         // keep
	VMULSD       CONFIG(Config_Ell0), X4, X4
	VMULSD       X6, X4, X4
	VMOVSD       newton_largest(BX), X1
	VFNMADD132SD TRACKER(tracker_perMMax), X8, X1
	VMULSD       X4, X1, X1         // weight
	VMULSD       X1, X2, X2         // what it adds to M's trace

	// cancels, mayBreakBounds and moveBounds
	VMULSD      X2, X9, X9
	VMULSD      LIMIT(stepLimits_cancellation), X0, X8
	VUCOMISD    X8, X9
	JHI         done
	VFMADD231SD TRACKER(tracker_ceiling), X0, X2
	VUCOMISD    CONFIG(Config_MMax), X2
	JHI         done
	VMULSD      newton_rho(BX), X0, X8
	VMULSD      TRACKER(tracker_floor), X0, X9
	VADDSD      X8, X9, X10
	VUCOMISD    TRACKER(tracker_perGammaMax), X10
	JCS         done
	VMOVSD      X8, newton_rho(BX)
	VMOVSD      X9, TRACKER(tracker_floor)
	VMOVSD      X2, TRACKER(tracker_ceiling)

	VBROADCASTSD X0, Y0
	VBROADCASTSD X1, Y1
	VBROADCASTSD (R13)(AX*8), Y2
	ACCUMULATE

	// note and setExtremes
	VMULSD      X13, X13, X2
	VMULSD      X1, X2, X2
	VFMADD231SD newton_least(BX), X0, X2
	VMOVSD      X2, newton_least(BX)
	VMULSD      X14, X14, X3
	VMULSD      X1, X3, X3
	VFMADD231SD newton_largest(BX), X0, X3
	VMINSD      CONFIG(Config_MMax), X3, X3
	VMOVSD      X3, newton_largest(BX)
	VMOVSD      TRACKER(tracker_leverage), X11
	VFMADD231SD X1, X15, X11
	VMOVSD      X11, TRACKER(tracker_leverage)
	INVERT
	VBROADCASTSD newton_rho(BX), Y1
	VADDSD      X1, X2, X4          // ρ + λ_min
	VMOVSD      one<>(SB), X0
	VDIVSD      X4, X0, X0
	VMINSD      CONFIG(Config_GammaMax), X0, X0
	VMOVSD      X0, newton_gammaNorm(BX)

	// drifted
	INCQ         TRACKER(tracker_staleness)
	CMPQ         TRACKER(tracker_staleness), $const_maxStaleness
	JGE          stale
	VUCOMISD     LIMIT(stepLimits_leverage), X11
	JHI          stale
	VMOVSD       TRACKER(tracker_floor), X8
	VMOVSD       TRACKER(tracker_ceiling), X9
	VSUBSD       X8, X2, X10
	VFNMADD231SD LIMIT(stepLimits_rounding), X9, X10 // the lower bound's slack
	VFMADD231SD  LIMIT(stepLimits_rhoShare), X1, X8
	VSUBSD       TRACKER(tracker_perGammaMax), X4, X4
	VXORPD       X5, X5, X5
	VMAXSD       X5, X4, X4
	VMINSD       X8, X4, X4
	VMULSD       LIMIT(stepLimits_leastDrift), X4, X4
	VUCOMISD     X4, X10
	JHI          stale
	VSUBSD       X3, X9, X10        // the upper one's
	VMOVSD       CONFIG(Config_MMax), X5
	VSUBSD       X3, X5, X5
	VMINSD       X3, X5, X4
	VMULSD       LIMIT(stepLimits_largestDrift), X4, X4
	VUCOMISD     X4, X10
	JHI          stale

	// StateValues
	RECORD(VMOVSD, X0, columns_state+0)
	RECORD(VMOVSD, X3, columns_state+8)
	RECORD(VMOVSD, X2, columns_state+16)
	VMOVSD CONFIG(Config_GammaMax), X4
	VSUBSD X0, X4, X4
	VMULSD CONFIG(Config_L0), X4, X4
	VMULSD TRACKER(tracker_perGammaMax), X4, X4
	RECORD(VMOVSD, X4, columns_state+24)
	VMULSD CONFIG(Config_Ell0), X5, X5
	VMULSD TRACKER(tracker_perMMax), X5, X5
	RECORD(VMOVSD, X5, columns_state+32)

	ADVANCE
	VMOVUPD      Y4, small_theta(DI)
	VEXTRACTF128 $1, Y4, X5
	RECORD(VMOVSD, X4, columns_theta+0)
	RECORD(VMOVHPD, X4, columns_theta+8)
	RECORD(VMOVSD, X5, columns_theta+16)
	RECORD(VMOVHPD, X5, columns_theta+24)
	INCQ         AX
	CMPQ         AX, CX
	JLT          sample
	JMP          done

stale:
	MOVB $1, drifted+32(FP)

done:
	MOVQ AX, done+24(FP)
	VZEROUPPER
	RET
