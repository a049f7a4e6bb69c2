//go:build !purego

#include "textflag.h"

// Both kernels keep up to 32 words of the single row in registers while they
// visit the rows of the mask, which must not be zero.
//
// DI: the single row  SI: row 0  CX: words left  DX: stride in bytes
// R8: mask  BX: what is left of it  AX: the row being visited

#define EACH1(OP) OP(0, Y0)
#define EACH2(OP) EACH1(OP); OP(32, Y1)
#define EACH4(OP) EACH2(OP); OP(64, Y2); OP(96, Y3)
#define EACH8(OP) EACH4(OP); OP(128, Y4); OP(160, Y5); OP(192, Y6); OP(224, Y7)

#define LOAD(AT, Y) VMOVDQU AT(DI), Y
#define STORE(AT, Y) VMOVDQU Y, AT(DI)
#define DISCARD(AT, Y)
#define GATHER(AT, Y) VPXOR AT(AX), Y, Y
#define SCATTER(AT, Y) VPXOR AT(AX), Y, Y8; VMOVDQU Y8, AT(AX)

// STRIPS handles WORDS words at a time for as long as that many are left.
#define STRIPS(WORDS, EACH, VISIT, FINISH, strip, visit, done) \
strip: \
	CMPQ   CX, $WORDS; \
	JB     done; \
	EACH(LOAD); \
	MOVQ   R8, BX; \
visit: \
	TZCNTQ BX, AX; \
	IMULQ  DX, AX; \
	ADDQ   SI, AX; \
	EACH(VISIT); \
	BLSRQ  BX, BX; \
	JNZ    visit; \
	EACH(FINISH); \
	ADDQ   $(8*WORDS), DI; \
	ADDQ   $(8*WORDS), SI; \
	SUBQ   $WORDS, CX; \
	JMP    strip; \
done:

// func gatherAVX2(dst, rows *uint64, words, stride int, mask uint64)
TEXT ·gatherAVX2(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ rows+8(FP), SI
	MOVQ words+16(FP), CX
	MOVQ stride+24(FP), DX
	MOVQ mask+32(FP), R8
	SHLQ $3, DX
	STRIPS(32, EACH8, GATHER, STORE, strip32, visit32, done32)
	STRIPS(16, EACH4, GATHER, STORE, strip16, visit16, done16)
	STRIPS(8, EACH2, GATHER, STORE, strip8, visit8, done8)
	STRIPS(4, EACH1, GATHER, STORE, strip4, visit4, done4)
	VZEROUPPER
	RET

// func scatterAVX2(src, rows *uint64, words, stride int, mask uint64)
TEXT ·scatterAVX2(SB), NOSPLIT, $0-40
	MOVQ src+0(FP), DI
	MOVQ rows+8(FP), SI
	MOVQ words+16(FP), CX
	MOVQ stride+24(FP), DX
	MOVQ mask+32(FP), R8
	SHLQ $3, DX
	STRIPS(32, EACH8, SCATTER, DISCARD, strip32, visit32, done32)
	STRIPS(16, EACH4, SCATTER, DISCARD, strip16, visit16, done16)
	STRIPS(8, EACH2, SCATTER, DISCARD, strip8, visit8, done8)
	STRIPS(4, EACH1, SCATTER, DISCARD, strip4, visit4, done4)
	VZEROUPPER
	RET

// eliminateAVX2 adds one block to each row that has the bit pivot set. It visits
// every row, so no branch depends on the data.

// func eliminateAVX2(src, rows, first *uint64, pivot, count, stride int)
TEXT ·eliminateAVX2(SB), NOSPLIT, $0-48
	MOVQ src+0(FP), DI
	MOVQ rows+8(FP), SI
	MOVQ first+16(FP), R8
	MOVQ pivot+24(FP), AX
	MOVQ count+32(FP), CX
	MOVQ stride+40(FP), DX
	SHLQ $3, DX
	VMOVDQU (DI), Y0
	MOVQ AX, BX
	SHRQ $5, BX
	LEAQ (R8)(BX*4), R8
	NOTQ AX
	ANDQ $31, AX
	VMOVQ AX, X2
	VPBROADCASTD X2, Y2
	XORQ BX, BX
visit:
	VPBROADCASTD (R8)(BX*1), Y1
	VPSLLVD Y2, Y1, Y1
	VPSRAD $31, Y1, Y1
	VPAND Y0, Y1, Y1
	VPXOR (SI)(BX*1), Y1, Y1
	VMOVDQU Y1, (SI)(BX*1)
	ADDQ DX, BX
	DECQ CX
	JNZ visit
	VZEROUPPER
	RET
