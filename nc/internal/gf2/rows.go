package gf2

// Rows is a list of rows of one length, side by side in memory. A row is added by
// filling Spare, then calling Keep. The zero value is empty, with a stride of 0.
type Rows struct {
	words  []uint64 // the rows, then the spare one
	stride int
	count  int
}

// Reset empties the list and sets the length of its rows. It keeps its memory.
func (r *Rows) Reset(stride int) {
	r.words = r.words[:0]
	r.stride = stride
	r.count = 0
}

// Stride returns the length of the rows, in words.
func (r *Rows) Stride() int { return r.stride }

// Row returns row i.
func (r *Rows) Row(i int) []uint64 { return r.words[i*r.stride : (i+1)*r.stride] }

// From returns the rows from i on, for Gather and Scatter.
func (r *Rows) From(i int) []uint64 { return r.words[i*r.stride:] }

// Widen extends the rows with zeros to stride words, if they are shorter.
func (r *Rows) Widen(stride int) {
	old := r.stride
	if stride <= old {
		return
	}
	r.stride = stride
	r.Spare()
	for i := r.count - 1; i >= 0; i-- {
		row := r.Row(i)
		clear(row[copy(row, r.words[i*old:(i+1)*old]):])
	}
}

// Spare returns the room for the next row. Its content is arbitrary.
func (r *Rows) Spare() []uint64 {
	end := (r.count + 1) * r.stride
	if end > cap(r.words) {
		r.words = append(make([]uint64, 0, 2*end), r.words...)
	}
	r.words = r.words[:end]
	return r.words[end-r.stride:]
}

// Keep makes the spare row part of the list.
func (r *Rows) Keep() { r.count++ }

// Combine adds to dst, which is as long as a row, each row whose bit is set in mask.
// Bits beyond the last row are ignored.
func (r *Rows) Combine(dst, mask []uint64) {
	if r.stride == 0 {
		return
	}
	dst = dst[:r.stride]
	for first := 0; first < r.count; first += 64 {
		word := mask[first/64]
		if left := r.count - first; left < 64 {
			word &= 1<<(uint(left)%64) - 1
		}
		if word != 0 {
			gather(dst, r.From(first), r.stride, word)
		}
	}
}

// AddRow adds to dst as many words of row i as dst has. For a few short rows it
// is faster than a kernel.
func (r *Rows) AddRow(dst []uint64, i int) {
	at := i * r.stride
	src := r.words[at : at+len(dst)]
	for j := range dst {
		dst[j] ^= src[j]
	}
}
