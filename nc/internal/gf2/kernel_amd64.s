//go:build !purego

#include "textflag.h"

// The kernels keep up to 32 words of the single row in registers while they
// visit the rows of the mask, which must not be zero.
//
// DI: the single row  SI: row 0  CX: words left  DX: stride in bytes
// R8: mask  BX: what is left of it  AX: the row being visited  R9: rowOf

#define EACH1(OP) OP(0, Y0)
#define EACH2(OP) EACH1(OP); OP(32, Y1)
#define EACH4(OP) EACH2(OP); OP(64, Y2); OP(96, Y3)
#define EACH8(OP) EACH4(OP); OP(128, Y4); OP(160, Y5); OP(192, Y6); OP(224, Y7)

#define LOAD(AT, Y) VMOVDQU AT(DI), Y
#define STORE(AT, Y) VMOVDQU Y, AT(DI)
#define DISCARD(AT, Y)
#define GATHER(AT, Y) VPXOR AT(AX), Y, Y
#define SCATTER(AT, Y) VPXOR AT(AX), Y, Y8; VMOVDQU Y8, AT(AX)

// These turn the place of a bit of the mask into the number of a row.
#define DIRECT
#define INDEXED MOVWQZX (R9)(AX*2), AX

// STRIPS handles WORDS words at a time for as long as that many are left.
#define STRIPS(WORDS, SELECT, EACH, VISIT, FINISH, strip, visit, done) \
strip: \
	CMPQ   CX, $WORDS; \
	JB     done; \
	EACH(LOAD); \
	MOVQ   R8, BX; \
visit: \
	TZCNTQ BX, AX; \
	SELECT; \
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
	STRIPS(32, DIRECT, EACH8, GATHER, STORE, strip32, visit32, done32)
	STRIPS(16, DIRECT, EACH4, GATHER, STORE, strip16, visit16, done16)
	STRIPS(8, DIRECT, EACH2, GATHER, STORE, strip8, visit8, done8)
	STRIPS(4, DIRECT, EACH1, GATHER, STORE, strip4, visit4, done4)
	VZEROUPPER
	RET

// func gatherIndexedAVX2(dst, rows *uint64, words int, rowOf *[64]uint16, mask uint64)
TEXT ·gatherIndexedAVX2(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ rows+8(FP), SI
	MOVQ words+16(FP), CX
	MOVQ rowOf+24(FP), R9
	MOVQ mask+32(FP), R8
	LEAQ (CX*8), DX
	STRIPS(32, INDEXED, EACH8, GATHER, STORE, strip32, visit32, done32)
	STRIPS(16, INDEXED, EACH4, GATHER, STORE, strip16, visit16, done16)
	STRIPS(8, INDEXED, EACH2, GATHER, STORE, strip8, visit8, done8)
	STRIPS(4, INDEXED, EACH1, GATHER, STORE, strip4, visit4, done4)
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
	STRIPS(32, DIRECT, EACH8, SCATTER, DISCARD, strip32, visit32, done32)
	STRIPS(16, DIRECT, EACH4, SCATTER, DISCARD, strip16, visit16, done16)
	STRIPS(8, DIRECT, EACH2, SCATTER, DISCARD, strip8, visit8, done8)
	STRIPS(4, DIRECT, EACH1, SCATTER, DISCARD, strip4, visit4, done4)
	VZEROUPPER
	RET

// eliminateAVX2 adds a row of one or two blocks to each row that has the bit pivot
// set. It visits every row, so no branch depends on the data.
//
// SI: the row being visited  CX: the end of the rows  DX: stride in bytes
// BX: the offset of the 32 bits with the pivot  Y2: the shift that makes it their sign

// ADDIFSET adds Y to the block at AT if Y3 is all ones.
#define ADDIFSET(AT, Y) VPAND Y3, Y, Y4; VPXOR AT(SI), Y4, Y4; VMOVDQU Y4, AT(SI)

#define ELIMINATE(EACH, visit) \
	EACH(LOAD); \
visit: \
	VPBROADCASTD (SI)(BX*1), Y3; \
	VPSLLVD Y2, Y3, Y3; \
	VPSRAD $31, Y3, Y3; \
	EACH(ADDIFSET); \
	ADDQ DX, SI; \
	CMPQ SI, CX; \
	JB   visit; \
	VZEROUPPER; \
	RET

// func eliminateAVX2(src, rows *uint64, words, pivot, count int)
TEXT ·eliminateAVX2(SB), NOSPLIT, $0-40
	MOVQ src+0(FP), DI
	MOVQ rows+8(FP), SI
	MOVQ pivot+24(FP), AX
	MOVQ count+32(FP), CX
	MOVQ words+16(FP), DX
	SHLQ $3, DX
	IMULQ DX, CX
	ADDQ SI, CX
	MOVQ AX, BX
	SHRQ $5, BX
	SHLQ $2, BX
	NOTQ AX
	ANDQ $31, AX
	VMOVQ AX, X2
	VPBROADCASTD X2, Y2
	CMPQ words+16(FP), $4
	JA   two
	ELIMINATE(EACH1, visit1)
two:
	ELIMINATE(EACH2, visit2)
