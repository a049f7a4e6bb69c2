package paper

import (
	"bytes"
	"encoding/xml"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/plot"
)

func sorted(rows [][]byte) [][]byte { return slices.SortedFunc(slices.Values(rows), bytes.Compare) }

func sameRows(a, b [][]byte) bool { return slices.EqualFunc(sorted(a), sorted(b), bytes.Equal) }

func mix(field *Field, packets [][]byte, count int, random *rand.Rand) (rows [][]byte) {
	for range count {
		row := make([]byte, len(packets[0]))
		for _, packet := range packets {
			field.addScaled(row, packet, byte(random.IntN(field.Size)))
		}
		rows = append(rows, row)
	}
	return rows
}

func TestFieldLaws(t *testing.T) {
	for _, f := range []*Field{GF2, GF16, GF256} {
		for a := range f.Size {
			if a > 0 && f.product[a][f.inverse(byte(a))] != 1 {
				t.Fatalf("GF(%d): %d has no inverse", f.Size, a)
			}
			for b := range f.Size {
				c := (7*a + 3*b + 1) % f.Size
				if f.product[a][b] != f.product[b][a] || f.product[a][b^c] != f.product[a][b]^f.product[a][c] ||
					f.product[f.product[a][b]][c] != f.product[a][f.product[b][c]] {
					t.Fatalf("GF(%d) fails at %d, %d, %d", f.Size, a, b, c)
				}
			}
		}
	}
}

func TestExamplesOneToThree(t *testing.T) {
	for _, example := range []struct {
		indices [][]int
		ranks   []int
		leaves  float64
	}{
		{[][]int{{0, 1}, {0, 2}, {2, 0}}, []int{2, 1, 0}, 3},
		{[][]int{{0, 1}, {0, 2}, {2, 1}}, []int{2, 1, 0}, 4}, // the three add up to a well-formed fourth
		{[][]int{{0, 1}, {0, 2}, {1, 1}, {1, 2}}, []int{2, 1, 1}, 8},
	} {
		random, source := rand.New(rand.NewPCG(1, 1)), Source{GF2, []int{3, 3}, 64, 32}
		var packets [][]byte
		for _, indices := range example.indices {
			packets = append(packets, source.Packet(indices, random))
		}
		e := Reduce(GF2, source.Lengths, mix(GF2, packets, 20, random))
		for _, method := range []Method{SLE, LUT} {
			if d := e.Decode(method, source.Verify); !sameRows(d.Packets, packets) || d.Branches[2] != example.leaves || !slices.Equal(e.Ranks(), example.ranks) {
				t.Errorf("%v: %d packets, branches %v, ranks %v", example.indices, len(d.Packets), d.Branches, e.Ranks())
			}
		}
	}
}

func TestExamplesFourAndFive(t *testing.T) {
	e := Reduce(GF2, []int{6}, [][]byte{{1, 0, 0, 0, 1, 0}, {0, 0, 1, 0, 1, 0}, {0, 0, 0, 1, 1, 0}, {0, 0, 0, 0, 0, 1}})
	fifth, firstThree := []byte{0, 0, 0, 0, 1, 0}, [][]byte{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}
	table := e.tables()[0]
	if len(table) != 2 || !sameRows(table[string(fifth)], firstThree) || !sameRows(table[string(make([]byte, 6))], [][]byte{{0, 0, 0, 1}}) {
		t.Errorf("the table is %v", table)
	}
	for v, want := range map[string][][]byte{
		string(fifth):                    append(firstThree, []byte{0, 0, 0, 0}),
		string([]byte{0, 1, 0, 0, 0, 0}): {{0, 0, 0, 0}},
		string([]byte{1, 0, 0, 1, 0, 0}): nil,
	} {
		if got := e.lookUp(table, 0, []byte(v)); !sameRows(got, want) {
			t.Errorf("%v gives %v", []byte(v), got)
		}
	}
}

func TestBothDecodersRecoverEveryPacketInEveryField(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for field, hash := range map[*Field]int{GF2: 48, GF16: 12, GF256: 6} {
		for run := range 60 {
			source := Source{field, [][]int{{30}, {5, 8}, {3, 4, 5}, {4, 2, 3, 4}}[run%4], 40, hash}
			packets := source.Draw(1+run%7, random)
			e := Reduce(field, source.Lengths, mix(field, packets, 40, random))
			if math.Pow(float64(field.Size), float64(e.Ranks()[len(source.Lengths)])) > 300 {
				continue
			}
			sle, lut := e.Decode(SLE, source.Verify), e.Decode(LUT, source.Verify)
			bound := Model{field.Size, source.Lengths, 0}.BranchBound(e.Ranks())
			if !sameRows(sle.Packets, packets) || !sameRows(lut.Packets, packets) || !slices.Equal(sle.Branches, lut.Branches) || sum(lut.Branches) > sum(bound) {
				t.Fatalf("GF(%d), %v: %d and %d of %d packets; branches %v and %v under %v", field.Size, source.Lengths, len(sle.Packets), len(lut.Packets), len(packets), sle.Branches, lut.Branches, bound)
			}
		}
	}
}

func TestFormulasGiveThePapersFigures(t *testing.T) {
	over := func(lengths []int, g int) float64 {
		chances := Urn(g, modelOf(lengths).tuples())
		return 1 - chances[g] - chances[g-1]
	}
	one := modelOf([]int{100})
	for name, pair := range map[string][2]float64{
		"P(d>1), 100, g=10":    {over([]int{100}, 10), 0.0612},
		"P(d>1), 100, g=30":    {over([]int{100}, 30), 0.9445},
		"P(d>1), 50+50, g=40":  {over([]int{50, 50}, 40), 0.0376},
		"error bound, g=20":    {one.Expect(20, func(r []int) float64 { return one.ErrorBound(r, 20, 16) }), 1.01e-3},
		"mean branches, g=70":  {one.Expect(70, func(r []int) float64 { return sum(one.BranchBound(r)) }), 2.18e8},
		"SLE's closed formula": {one.Operations(SLE, []int{18, 2}, one.BranchBound([]int{18, 2})), 18*100*100 + 18*1948*(2*20+4*(2*2+1+3))},
	} {
		if math.Abs(pair[0]/pair[1]-1) > 0.005 {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestExperimentsAgreeWithTheirBounds(t *testing.T) {
	lab := Lab{t.Context(), 2000, rand.New(rand.NewPCG(3, 3)), func(float64) {}}
	ranks := lab.Ranks([]int{100}, 10)
	if math.Abs(ranks.Deficiency[1]-ranks.Formula[1]) > 0.04 || math.Abs(sum(ranks.Deficiency)-1) > 1e-9 {
		t.Errorf("drawn %v, formula %v", ranks.Deficiency, ranks.Formula)
	}
	lab.Runs = 500
	errs := lab.Errors([]int{100}, []int{20})
	if observed, bound := *errs.Series[0].Y[0], *errs.Series[1].Y[0]; observed < bound/3 || observed > 1.5*bound {
		t.Errorf("%v observed under a bound of %v", observed, bound)
	}
	lab.Runs = 2
	headers := lab.Headers([]int{10, 40})
	if ratio := *headers[0].Series[1].Y[1] / *headers[0].Series[3].Y[1]; ratio < 3 || ratio > 7 {
		t.Errorf("COPE's header is %.1f times ours at g = 40", ratio)
	}
	sizes := []int{10, 30}
	for _, f := range slices.Concat(headers, ranks.Figures(), []plot.Figure{errs, lab.Branches([]int{20, 20}, sizes), lab.Complexity([]int{9, 9, 9, 9}, sizes)}) {
		if picture := f.SVG(); xml.Unmarshal(picture, new(struct{})) != nil || bytes.Contains(picture, []byte("NaN")) || !bytes.Contains(picture, []byte("<circle")) {
			t.Errorf("%s is drawn as:\n%s", f.Name, picture)
		}
	}
}
