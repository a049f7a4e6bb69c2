package gf2

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

type kernel func(row, rows []uint64, stride int, mask uint64)

func randomWords(random *rand.Rand, n int) []uint64 {
	words := make([]uint64, n)
	for i := range words {
		words[i] = random.Uint64()
	}
	return words
}

// wordByWord is the definition of both kernels.
func wordByWord(xor func(single, selected *uint64)) kernel {
	return func(row, rows []uint64, stride int, mask uint64) {
		for i := range 64 {
			for j := 0; mask>>i&1 != 0 && j < len(row); j++ {
				xor(&row[j], &rows[i*stride+j])
			}
		}
	}
}

// The row and the rows share one array, with gaps and at every alignment, so
// that a write out of place shows.
func TestKernelsAgree(t *testing.T) {
	for name, kernels := range map[string][3]kernel{
		"gather":  {wordByWord(func(single, selected *uint64) { *single ^= *selected }), gatherPortable, Gather},
		"scatter": {wordByWord(func(single, selected *uint64) { *selected ^= *single }), scatterPortable, Scatter},
	} {
		random := rand.New(rand.NewPCG(1, 1))
		for words := 0; words <= 128; words += Block {
			for _, mask := range []uint64{0, 1, 1 << 63, ^uint64(0), random.Uint64(), random.Uint64() & random.Uint64()} {
				offset, stride := 1+random.IntN(4), words+random.IntN(6)
				memory := randomWords(random, 65*stride+20)
				var results [3][]uint64
				for i, run := range kernels {
					results[i] = slices.Clone(memory)
					run(results[i][offset:offset+words], results[i][words+10:], stride, mask)
				}
				if !slices.Equal(results[1], results[0]) {
					t.Errorf("portable %s of %d words, mask %#x, differs from its definition", name, words, mask)
				}
				if !slices.Equal(results[2], results[1]) {
					t.Errorf("%s of %d words, mask %#x, differs from the portable one", name, words, mask)
				}
			}
		}
	}
}

func TestMatrixKernelsAgree(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, words := range []int{4, 8, 12} {
		var native, portable Matrix
		native.Reset(words)
		portable.Reset(words)
		for range 64*words + 8 {
			a, b := native.Spare(), portable.Spare()
			copy(a, randomWords(random, words))
			copy(b, a)
			native.Reduce(a)
			if portable.Reduce(b); First(a) >= 0 {
				native.Keep(First(a))
				portable.eliminateByMasks(b, First(b))
				portable.pivots = append(portable.pivots, int32(First(b)))
				portable.Rows.Keep()
			}
			if !slices.Equal(native.words, portable.words) {
				t.Fatalf("rows of %d words differ at rank %d", words, native.Rank())
			}
		}
	}
}

func TestIndexedGathersAgree(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for words := Block; words <= 128; words += Block {
		const count = 300
		rows := randomWords(random, count*words)
		mask := random.Uint64() | 1 | 1<<63
		want := randomWords(random, words)
		native, portable := slices.Clone(want), slices.Clone(want)
		var rowOf [64]uint16
		for i := range rowOf {
			rowOf[i] = uint16(random.IntN(count))
			Gather(want, rows[int(rowOf[i])*words:], words, mask>>i&1)
		}
		gatherIndexed(native, rows, &rowOf, mask)
		gatherIndexedPortable(portable, rows, &rowOf, mask)
		if !slices.Equal(native, want) || !slices.Equal(portable, want) {
			t.Errorf("rows of %d words: native %x, portable %x, want %x", words, native, portable, want)
		}
	}
}

func TestKernelsPanicRatherThanOverrun(t *testing.T) {
	for name, call := range map[string]func(kernel){
		"row past the end": func(run kernel) { run(make([]uint64, 4), make([]uint64, 11), 4, 0b100) },
		"partial block":    func(run kernel) { run(make([]uint64, 5), make([]uint64, 64), 8, 1) },
	} {
		for _, run := range []kernel{Gather, Scatter} {
			func() {
				defer func() {
					if recover() == nil {
						t.Errorf("%s: no panic", name)
					}
				}()
				call(run)
			}()
		}
	}
}

func BenchmarkGather(b *testing.B) {
	for _, words := range []int{4, 8, 32} {
		for _, k := range []struct {
			name string
			run  kernel
		}{{"native", Gather}, {"portable", gatherPortable}} {
			b.Run(fmt.Sprintf("%s/bytes=%d", k.name, 8*words), func(b *testing.B) {
				const half = 0x5a5a5a5a5a5a5a5a
				dst, rows := make([]uint64, words), randomWords(rand.New(rand.NewPCG(1, 1)), 64*words)
				b.SetBytes(int64(32 * 8 * words))
				for b.Loop() {
					k.run(dst, rows, words, half)
				}
			})
		}
	}
}
