package vector

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func vectorOf(size int, columns ...int) []byte {
	vector := make([]byte, (size+7)/8)
	for _, column := range columns {
		vector[column/8] |= 1 << (column % 8)
	}
	return vector
}

func vectorRoundTrip(t *testing.T, vector []byte, size int) []byte {
	t.Helper()
	code := Append(nil, vector, size)
	back := bytes.Repeat([]byte{0xa5}, len(vector))
	n, err := Read(append(code, 0xff, 0xff), back, size)
	if err != nil || n != len(code) || !bytes.Equal(back, vector) {
		t.Fatalf("%d bits: %x became %x, then %x after %d bytes (%v)", size, vector, code, back, n, err)
	}
	return code
}

func TestVectorIsWithinTwoBytesOfBitmapAndEntropy(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{1, 2, 7, 8, 9, 63, 64, 65, 100, 128, 247, 248, 249, 500, 1020, MaxBits} {
		ways := big.NewInt(1)
		for weight := 0; weight <= size; weight++ {
			entropyBytes := (new(big.Int).Sub(ways, big.NewInt(1)).BitLen() + 7) / 8
			ways.Mul(ways, big.NewInt(int64(size-weight))).Div(ways, big.NewInt(int64(weight+1)))
			lowest, highest := make([]int, weight), make([]int, weight)
			for i := range weight {
				lowest[i], highest[i] = i, size-1-i
			}
			for _, columns := range [][]int{lowest, highest, random.Perm(size)[:weight]} {
				code := vectorRoundTrip(t, vectorOf(size, columns...), size)
				if limit := min((size+7)/8, entropyBytes) + 2; len(code) > limit {
					t.Fatalf("%d of %d bits take %d bytes, want at most %d", weight, size, len(code), limit)
				}
			}
		}
	}
}

// The reader accepts a ranked code only if the writer could have made it, so
// for short vectors the codes accepted can be counted.
func TestVectorRanksAreOneToOne(t *testing.T) {
	const size, weight = 40, 3
	accepted := 0
	for rank := range 1 << 16 {
		code, vector := []byte{weight, byte(rank), byte(rank >> 8)}, vectorOf(size)
		if _, err := Read(code, vector, size); err == nil {
			accepted++
			if again := Append(nil, vector, size); !bytes.Equal(again, code) {
				t.Fatalf("%x reads as %x, which is written %x", code, vector, again)
			}
		}
	}
	if want := size * (size - 1) * (size - 2) / 6; accepted != want {
		t.Errorf("%d codes accepted, want %d", accepted, want)
	}
}

func TestVectorRefusesBadCodes(t *testing.T) {
	for _, test := range []struct {
		name, code string
		size       int
		want       error
	}{
		{"empty", "", 100, errShort},
		{"half a weight", "f8", 1000, errShort},
		{"half a rank", "0201", 100, errShort},
		{"half a bitmap", "ff0102", 100, errShort},
		{"weight over the size", "65", 100, errInvalid},
		{"rank past the last", "0164", 100, errInvalid},
		{"bit past the last column", "ff0010", 12, errInvalid},
		{"rank of a vector too long", "0100", MaxBits + 1, errInvalid},
		{"no columns", "00", 0, errInvalid},
	} {
		code, _ := hex.DecodeString(test.code)
		if _, err := Read(code, vectorOf(test.size), test.size); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", test.name, err, test.want)
		}
	}
}

func TestVectorIsZeroExtendedAndCut(t *testing.T) {
	want := Append(nil, vectorOf(100, 3), 100)
	longer := append(vectorOf(104, 3, 101), 0xff)
	for _, vector := range [][]byte{{8}, longer} {
		if got := Append(nil, vector, 100); !bytes.Equal(got, want) {
			t.Errorf("%x is written %x, want %x", vector, got, want)
		}
	}
	if code := vectorRoundTrip(t, vectorOf(MaxBits+1, 3), MaxBits+1); code[0] != bitmapMark {
		t.Errorf("a vector too long to rank starts with %d, want a bitmap", code[0])
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte{4, 1, 2, 3}, uint16(100))
	f.Add(append([]byte{249, 7}, bytes.Repeat([]byte{1}, 200)...), uint16(1500))
	f.Add([]byte{bitmapMark, 1, 2}, uint16(12))
	f.Fuzz(func(t *testing.T, code []byte, bits uint16) {
		size := int(bits) % (MaxBits + 10)
		vector := vectorOf(size)
		if _, err := Read(code, vector, size); err == nil {
			vectorRoundTrip(t, vector, size)
		}
	})
}

func BenchmarkVector(b *testing.B) {
	const size = 100
	for _, density := range []float64{0.04, 0.2, 0.5} {
		weight := int(math.Round(density * size))
		vector := vectorOf(size, rand.New(rand.NewPCG(1, 1)).Perm(size)[:weight]...)
		code := Append(nil, vector, size)
		b.Run(fmt.Sprintf("append/weight=%d", weight), func(b *testing.B) {
			for b.Loop() {
				code = Append(code[:0], vector, size)
			}
		})
		b.Run(fmt.Sprintf("read/weight=%d", weight), func(b *testing.B) {
			for b.Loop() {
				if _, err := Read(code, vector, size); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
