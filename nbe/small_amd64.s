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
	VPERMPD $0x00, v, Y12 \
	VPERMPD $0x55, v, Y13 \
	VPERMPD $0xaa, v, Y14 \
	VPERMPD $0xff, v, Y15

// GAMMA_TIMES multiplies Γ by what was spread.
#define GAMMA_TIMES(dst) \
	VMULPD small_gamma+0(DI), Y12, Y8   \
	VMULPD small_gamma+32(DI), Y13, Y9  \
	VMULPD small_gamma+64(DI), Y14, Y10 \
	VMULPD small_gamma+96(DI), Y15, Y11 \
	VADDPD Y9, Y8, Y8                   \
	VADDPD Y11, Y10, Y10                \
	VADDPD Y10, Y8, dst

// UPDATE sets the four values at an offset to keep times themselves, plus a·b.
#define UPDATE(offset, keep, a, b) \
	VMULPD  offset(DI), keep, Y8 \
	VMULPD  a, b, Y9             \
	VADDPD  Y9, Y8, Y8           \
	VMOVUPD Y8, offset(DI)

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
