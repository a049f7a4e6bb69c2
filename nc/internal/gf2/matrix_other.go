//go:build purego || !amd64

package gf2

func (m *Matrix) eliminate(row []uint64, pivot int) { m.eliminateByMasks(row, pivot) }
