package paper

import "math"

// The paper's constants: operations for each element of a product, of an
// elimination and of a checksum.
const (
	productCost     = 2
	eliminationCost = 3
	checksumCost    = 3
)

// A Model is the sizes that the paper's formulas take.
type Model struct {
	FieldSize int
	Lengths   []int
	Rest      int // the elements of payload and hash
}

// Urn returns, for each k, the chance that g balls dropped in that many boxes
// fill exactly k of them: de Moivre's f(g, L, k).
func Urn(g int, boxes float64) []float64 {
	chances := make([]float64, g+1)
	chances[0] = 1
	for ball := 1; ball <= g; ball++ {
		for k := ball; k > 0; k-- {
			chances[k] = chances[k]*float64(k)/boxes + chances[k-1]*max(0, 1-float64(k-1)/boxes)
		}
		chances[0] = 0
	}
	return chances
}

func (m Model) tuples() float64 {
	product := 1.0
	for _, length := range m.Lengths {
		product *= float64(length)
	}
	return product
}

// Expect returns the mean of f over the paper's distribution of the ranks, which
// is exact for one subvector and ignores cycles for two. For more it is NaN.
func (m Model) Expect(g int, f func(ranks []int) float64) (mean float64) {
	if len(m.Lengths) > 2 {
		return math.NaN()
	}
	whole := Urn(g, m.tuples())
	for first, chance := range Urn(g, float64(m.Lengths[0])) {
		if len(m.Lengths) == 1 && chance > 0 {
			mean += chance * f([]int{first, g - first})
		}
		for rank := first; len(m.Lengths) == 2 && rank <= g; rank++ {
			if joint := chance * whole[rank]; joint > 0 {
				mean += joint * f([]int{first, rank - first, g - rank})
			}
		}
	}
	return mean
}

// BranchBound returns Corollary 1's bound on the branches at each level.
func (m Model) BranchBound(ranks []int) []float64 {
	bound := []float64{float64(ranks[0])}
	for level := 1; level < len(m.Lengths); level++ {
		bound = append(bound, bound[level-1]*float64(ranks[level]+1))
	}
	return append(bound, bound[len(bound)-1]*math.Pow(float64(m.FieldSize), float64(ranks[len(m.Lengths)])))
}

// ErrorBound returns the bound on the chance of a packet that nobody sent.
func (m Model) ErrorBound(ranks []int, g, hashElements int) float64 {
	wrong := max(0, m.BranchBound(ranks)[len(m.Lengths)]-float64(g))
	return -math.Expm1(wrong * math.Log1p(-math.Pow(float64(m.FieldSize), -float64(hashElements))))
}

// Operations charges each branch of a tree what the paper's two propositions do.
func (m Model) Operations(method Method, ranks []int, branches []float64) (total float64) {
	parents := 1.0
	above := 0.0
	for level, size := range m.Lengths {
		length := float64(size)
		rank := float64(ranks[level])
		each := productCost*length*above + length*(float64(level+1)+rank) // K_LU,3
		switch {
		case method == LUT:
			total += rank + length*rank*(rank+1)/2 + rank*(length+1+rank*length)
		case level == 0:
			each = length * rank * length
		default:
			each += length * ((rank+1)*length - rank)
		}
		total += parents * each
		parents = branches[level]
		above += rank
	}
	rest := float64(m.Rest)
	deficiency := float64(ranks[len(m.Lengths)])
	leaf := productCost*(above+deficiency)*rest + float64(len(m.Lengths)-1)*rest
	candidates := math.Pow(float64(m.FieldSize), deficiency)
	return total + parents*(leaf+candidates*rest*(productCost*deficiency+1+checksumCost))
}

// Elimination returns the operations of plain decoding, the paper's A_NC.
func (m Model) Elimination(g int) float64 {
	return eliminationCost * float64(g) * float64(g) * float64(m.Rest+sum(m.Lengths))
}

func sum[T int | float64](values []T) (total T) {
	for _, value := range values {
		total += value
	}
	return total
}
