package paper

import (
	"math"
	"slices"
)

// A Method is a way to extend a branch of the decoding tree. Both give the same tree.
type Method int

// The paper's two decoders.
const (
	SLE Method = iota // solves a system of linear equations for each index
	LUT               // looks the solutions up (Algorithms 2a and 2b)
)

// A Decoding is what Algorithm 1 found, and what it took.
type Decoding struct {
	Packets [][]byte
	// Branches counts those at each level of the tree, the last one's before the hash is checked.
	Branches []float64
	// Operations is in the paper's accounting, without the elimination.
	Operations float64
}

// Decode runs DeRPIA. It returns each member of the span that has one 1 in each
// subvector and passes verify. Unlike Algorithm 1 it checks the hash even with no
// rank deficiency, since three packets can add up to a well-formed fourth. With
// a nil verify it only counts.
func (e *Echelon) Decode(method Method, verify func(packet []byte) bool) Decoding {
	w := walk{Echelon: e, verify: verify, extend: e.solve}
	w.Branches = make([]float64, len(e.blocks))
	if method == LUT {
		tables := e.tables()
		w.extend = func(level int, v []byte) [][]byte { return e.lookUp(tables[level], level, v) }
	}
	if e.width > 0 {
		w.descend(0, make([]byte, e.width))
	}
	model := Model{FieldSize: e.field.Size, Lengths: e.lengths, Rest: e.width - e.starts[len(e.lengths)]}
	w.Operations = model.Operations(method, e.Ranks(), w.Branches)
	return w.Decoding
}

type walk struct {
	*Echelon
	Decoding
	verify func([]byte) bool
	// extend returns each w with w·B = e_j - v for some j, where B is the level's diagonal block.
	extend func(level int, v []byte) [][]byte
}

// descend extends the branch whose rows add up to sum.
func (w *walk) descend(level int, sum []byte) {
	if level == len(w.lengths) {
		w.Branches[level] += math.Pow(float64(w.field.Size), float64(len(w.blocks[level])))
		if w.verify != nil {
			w.tryKernel(sum, w.blocks[level])
		}
		return
	}
	for _, weights := range w.extend(level, w.part(sum, level)) {
		w.Branches[level]++
		next := slices.Clone(sum)
		for i, weight := range weights {
			w.field.addScaled(next, w.blocks[level][i].elements, weight)
		}
		w.descend(level+1, next)
	}
}

func (w *walk) tryKernel(sum []byte, kernel []pivotRow) {
	if len(kernel) == 0 {
		if w.verify(sum) {
			w.Packets = append(w.Packets, slices.Clone(sum))
		}
		return
	}
	for weight := range w.field.Size {
		next := slices.Clone(sum)
		w.field.addScaled(next, kernel[0].elements, byte(weight))
		w.tryKernel(next, kernel[1:])
	}
}

// solve tries each index. In reduced form, the only possible w is what the
// right-hand side holds in the pivot columns.
func (e *Echelon) solve(level int, v []byte) (solutions [][]byte) {
	for j := range v {
		rest := slices.Clone(v)
		weights := make([]byte, len(e.blocks[level]))
		rest[j] ^= 1
		for i, row := range e.blocks[level] {
			weights[i] = rest[row.pivot-e.starts[level]]
			e.field.addScaled(rest, e.part(row.elements, level), weights[i])
		}
		if firstNonZero(rest) < 0 {
			solutions = append(solutions, weights)
		}
	}
	return solutions
}

// A table maps a row of a diagonal block, less its pivot, to the unit vectors
// that choose such rows.
type table map[string][][]byte

// tables is Algorithm 2a.
func (e *Echelon) tables() []table {
	tables := make([]table, len(e.lengths))
	for level := range tables {
		tables[level] = make(table)
		for i, row := range e.blocks[level] {
			key := slices.Clone(e.part(row.elements, level))
			unit := make([]byte, len(e.blocks[level]))
			key[row.pivot-e.starts[level]] = 0
			unit[i] = 1
			tables[level][string(key)] = append(tables[level][string(key)], unit)
		}
	}
	return tables
}

// lookUp is Algorithm 2b.
func (e *Echelon) lookUp(t table, level int, v []byte) (solutions [][]byte) {
	if j := firstNonZero(v); j >= 0 && v[j] == 1 && firstNonZero(v[j+1:]) < 0 {
		solutions = append(solutions, make([]byte, len(e.blocks[level])))
	}
	return append(solutions, t[string(v)]...)
}
