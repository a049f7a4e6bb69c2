package paper

import "slices"

// An Echelon is received rows in reduced row echelon form, the paper's TY. A
// row is the subvectors, then the payload and hash, one element a byte.
type Echelon struct {
	field   *Field
	lengths []int
	starts  []int // of each subvector, and then of the rest
	// blocks has, for each subvector and then for the rest, the rows with their pivot there.
	blocks [][]pivotRow
	width  int
}

type pivotRow struct {
	pivot    int
	elements []byte
}

func firstNonZero(elements []byte) int {
	return slices.IndexFunc(elements, func(element byte) bool { return element != 0 })
}

// Reduce eliminates rows of equal length, which it leaves unchanged.
func Reduce(field *Field, lengths []int, rows [][]byte) *Echelon {
	e := &Echelon{field: field, lengths: lengths, starts: []int{0}, blocks: make([][]pivotRow, len(lengths)+1)}
	for i, length := range lengths {
		e.starts = append(e.starts, e.starts[i]+length)
	}
	var basis []pivotRow
	for _, row := range rows {
		rest := slices.Clone(row)
		for _, b := range basis {
			field.addScaled(rest, b.elements, rest[b.pivot])
		}
		pivot := firstNonZero(rest)
		e.width = len(row)
		if pivot < 0 {
			continue
		}
		unit := make([]byte, len(rest))
		field.addScaled(unit, rest, field.inverse(rest[pivot]))
		for _, b := range basis {
			field.addScaled(b.elements, unit, b.elements[pivot])
		}
		basis = append(basis, pivotRow{pivot, unit})
	}
	slices.SortFunc(basis, func(a, b pivotRow) int { return a.pivot - b.pivot })
	for _, b := range basis {
		next, _ := slices.BinarySearch(e.starts, b.pivot+1)
		e.blocks[next-1] = append(e.blocks[next-1], b)
	}
	return e
}

// Ranks returns the paper's ρ1 … ρ(n+1). The last is the rank deficiency.
func (e *Echelon) Ranks() []int {
	ranks := make([]int, len(e.blocks))
	for level, block := range e.blocks {
		ranks[level] = len(block)
	}
	return ranks
}

// part returns a row's subvector at a level, counted from 0.
func (e *Echelon) part(row []byte, level int) []byte { return row[e.starts[level]:e.starts[level+1]] }
