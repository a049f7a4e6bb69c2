//go:build !purego

#include "textflag.h"

// The kernels keep up to 32 words of the single row in V0 to V15 while they
// visit the rows of the mask, which must not be zero.
//
// R0: the single row  R1: row 0  R2: words left  R3: stride in bytes
// R4: mask  R5: what is left of it  R6: the address being visited  R8: rowOf

// Each operation comes for four registers, and for two.
#define LOAD4(A, B, C, D) VLD1.P 64(R6), [A, B, C, D]
#define LOAD2(A, B) VLD1 (R6), [A, B]
#define STORE4(A, B, C, D) VST1.P [A, B, C, D], 64(R6)
#define STORE2(A, B) VST1 [A, B], (R6)
#define DISCARD4(A, B, C, D)
#define DISCARD2(A, B)
#define GATHER4(A, B, C, D) \
	LOAD4(V16.B16, V17.B16, V18.B16, V19.B16); \
	VEOR V16.B16, A, A; \
	VEOR V17.B16, B, B; \
	VEOR V18.B16, C, C; \
	VEOR V19.B16, D, D
#define GATHER2(A, B) \
	LOAD2(V16.B16, V17.B16); \
	VEOR V16.B16, A, A; \
	VEOR V17.B16, B, B
#define SCATTER4(A, B, C, D) \
	VLD1 (R6), [V16.B16, V17.B16, V18.B16, V19.B16]; \
	VEOR A, V16.B16, V16.B16; \
	VEOR B, V17.B16, V17.B16; \
	VEOR C, V18.B16, V18.B16; \
	VEOR D, V19.B16, V19.B16; \
	STORE4(V16.B16, V17.B16, V18.B16, V19.B16)
#define SCATTER2(A, B) \
	LOAD2(V16.B16, V17.B16); \
	VEOR A, V16.B16, V16.B16; \
	VEOR B, V17.B16, V17.B16; \
	STORE2(V16.B16, V17.B16)

#define EACH2(OP) OP(V0.B16, V1.B16)
#define EACH4(OP) OP(V0.B16, V1.B16, V2.B16, V3.B16)
#define EACH8(OP) EACH4(OP); OP(V4.B16, V5.B16, V6.B16, V7.B16)
#define EACH16(OP) EACH8(OP); OP(V8.B16, V9.B16, V10.B16, V11.B16); OP(V12.B16, V13.B16, V14.B16, V15.B16)

// These turn the place of a bit of the mask into the number of a row.
#define DIRECT
#define INDEXED MOVHU (R8)(R6<<1), R6

// STRIPS handles WORDS words at a time for as long as that many are left.
#define STRIPS(WORDS, SELECT, EACH, LOAD, VISIT, FINISH, strip, visit, done) \
strip: \
	CMP  $WORDS, R2; \
	BLO  done; \
	MOVD R0, R6; \
	EACH(LOAD); \
	MOVD R4, R5; \
visit: \
	RBIT R5, R6; \
	CLZ  R6, R6; \
	SELECT; \
	MADD R3, R1, R6, R6; \
	EACH(VISIT); \
	SUB  $1, R5, R7; \
	ANDS R7, R5, R5; \
	BNE  visit; \
	MOVD R0, R6; \
	EACH(FINISH); \
	ADD  $(8*WORDS), R0; \
	ADD  $(8*WORDS), R1; \
	SUB  $WORDS, R2; \
	B    strip; \
done:

// func gatherNEON(dst, rows *uint64, words, stride int, mask uint64)
TEXT ·gatherNEON(SB), NOSPLIT, $0-40
	MOVD dst+0(FP), R0
	MOVD rows+8(FP), R1
	MOVD words+16(FP), R2
	MOVD stride+24(FP), R3
	MOVD mask+32(FP), R4
	LSL  $3, R3
	STRIPS(32, DIRECT, EACH16, LOAD4, GATHER4, STORE4, strip32, visit32, done32)
	STRIPS(16, DIRECT, EACH8, LOAD4, GATHER4, STORE4, strip16, visit16, done16)
	STRIPS(8, DIRECT, EACH4, LOAD4, GATHER4, STORE4, strip8, visit8, done8)
	STRIPS(4, DIRECT, EACH2, LOAD2, GATHER2, STORE2, strip4, visit4, done4)
	RET

// func gatherIndexedNEON(dst, rows *uint64, words int, rowOf *[64]uint16, mask uint64)
TEXT ·gatherIndexedNEON(SB), NOSPLIT, $0-40
	MOVD dst+0(FP), R0
	MOVD rows+8(FP), R1
	MOVD words+16(FP), R2
	MOVD rowOf+24(FP), R8
	MOVD mask+32(FP), R4
	LSL  $3, R2, R3
	STRIPS(32, INDEXED, EACH16, LOAD4, GATHER4, STORE4, strip32, visit32, done32)
	STRIPS(16, INDEXED, EACH8, LOAD4, GATHER4, STORE4, strip16, visit16, done16)
	STRIPS(8, INDEXED, EACH4, LOAD4, GATHER4, STORE4, strip8, visit8, done8)
	STRIPS(4, INDEXED, EACH2, LOAD2, GATHER2, STORE2, strip4, visit4, done4)
	RET

// func scatterNEON(src, rows *uint64, words, stride int, mask uint64)
TEXT ·scatterNEON(SB), NOSPLIT, $0-40
	MOVD src+0(FP), R0
	MOVD rows+8(FP), R1
	MOVD words+16(FP), R2
	MOVD stride+24(FP), R3
	MOVD mask+32(FP), R4
	LSL  $3, R3
	STRIPS(32, DIRECT, EACH16, LOAD4, SCATTER4, DISCARD4, strip32, visit32, done32)
	STRIPS(16, DIRECT, EACH8, LOAD4, SCATTER4, DISCARD4, strip16, visit16, done16)
	STRIPS(8, DIRECT, EACH4, LOAD4, SCATTER4, DISCARD4, strip8, visit8, done8)
	STRIPS(4, DIRECT, EACH2, LOAD2, SCATTER2, DISCARD2, strip4, visit4, done4)
	RET
