//go:build !purego

#include "textflag.h"

// The halves of Point's two factors, low first.
DATA factors<>+0(SB)/8, $0x9e3779b97f4a7c15
DATA factors<>+8(SB)/8, $0xbf58476d1ce4e5b9
GLOBL factors<>(SB), RODATA|NOPTR, $16

// These take two vectors of four words, and make one of their eight low or high
// halves. Both put them in the same order.
#define LOWS(A, B, TO) VSHUFPS $0x88, B, A, TO
#define HIGHS(A, B, TO) VSHUFPS $0xdd, B, A, TO

// skipAVX2 computes the high halves of eight points at a time, and returns the
// place of the first that is at most limit above its start, or else count.

// func skipAVX2(hashes, starts *uint64, count int, hash uint64, start, limit uint32) int
TEXT ·skipAVX2(SB), NOSPLIT, $0-48
	MOVQ hashes+0(FP), SI
	MOVQ starts+8(FP), DI
	MOVQ count+16(FP), CX
	VPBROADCASTQ hash+24(FP), Y8
	MOVL start+32(FP), AX
	VMOVD AX, X9
	VPBROADCASTD X9, Y9
	MOVL limit+36(FP), AX
	VMOVD AX, X10
	VPBROADCASTD X10, Y10
	VPBROADCASTD factors<>+0(SB), Y11
	VPBROADCASTD factors<>+4(SB), Y12
	VPBROADCASTD factors<>+8(SB), Y13
	VPBROADCASTD factors<>+12(SB), Y14
	LEAQ -8(CX), DX // the place of the last eight
	XORQ AX, AX

eight:
	VPXOR (SI)(AX*8), Y8, Y0
	VPXOR 32(SI)(AX*8), Y8, Y1

	// The first product: its low halves go to Y2, and its high ones to Y3.
	LOWS(Y0, Y1, Y4)
	HIGHS(Y0, Y1, Y5)
	VPMULUDQ Y11, Y0, Y0
	VPMULUDQ Y11, Y1, Y1
	VPMULLD Y12, Y4, Y4
	VPMULLD Y11, Y5, Y5
	LOWS(Y0, Y1, Y2)
	HIGHS(Y0, Y1, Y3)
	VPADDD Y4, Y5, Y5
	VPADDD Y5, Y3, Y3
	VPXOR Y3, Y2, Y2

	// The high halves of the second product go to Y0.
	VPSRLQ $32, Y2, Y1
	VPMULUDQ Y13, Y2, Y0
	VPMULUDQ Y13, Y1, Y1
	VPMULLD Y14, Y2, Y2
	VPMULLD Y13, Y3, Y3
	VPSRLQ $32, Y0, Y0
	VPBLENDD $0xaa, Y1, Y0, Y0
	VPADDD Y2, Y3, Y3
	VPADDD Y3, Y0, Y0

	// Each less its start is compared with the limit.
	VMOVDQU (DI)(AX*8), Y4
	HIGHS(Y4, 32(DI)(AX*8), Y4)
	VPADDD Y9, Y4, Y4
	VPSUBD Y4, Y0, Y0
	VPMINUD Y10, Y0, Y1
	VPCMPEQD Y0, Y1, Y1
	VPMOVMSKB Y1, BX
	TESTL BX, BX
	JNZ found

	ADDQ $8, AX
	CMPQ AX, DX
	JBE eight
	CMPQ AX, CX
	JAE done
	MOVQ DX, AX // Fewer than eight are left, so the last eight overlap those before.
	JMP eight

found:
	VPERMQ $0xd8, Y1, Y1 // undoes the order of LOWS and HIGHS
	VMOVMSKPS Y1, BX
	BSFL BX, BX
	ADDQ BX, AX

done:
	MOVQ AX, ret+40(FP)
	VZEROUPPER
	RET
