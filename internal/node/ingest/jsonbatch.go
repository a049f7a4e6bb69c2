package ingest

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// maxShared bounds what a batch gives to each of its readings, in bytes of names and values.
const maxShared = 1024

// unbatch returns the members of each reading. An object is a batch if it has one array
// of objects that each name a time, and they share its other members. An object with a
// time and a number of its own is one reading, whatever it lists.
func (p *parser) unbatch(members []jsonNode) (readings [][]jsonNode) {
	if !slices.ContainsFunc(members, p.isSeries) {
		return [][]jsonNode{members}
	}
	batch := members[slices.IndexFunc(members, p.isSeries)]
	others := slices.DeleteFunc(slices.Clone(members), p.isSeries)
	isDated := slices.ContainsFunc(others, p.namesTime)
	isMeasured := slices.ContainsFunc(others, func(n jsonNode) bool { return n.holdsNumber() && !p.namesTime(n) })
	if len(members) > len(others)+1 || isDated && isMeasured {
		return [][]jsonNode{members}
	}
	p.note("each object under %.40q is a reading", batch.name)
	shared := p.share(others)
	for _, element := range batch.children {
		own := slices.Clone(element.children)
		for _, member := range shared {
			if !slices.ContainsFunc(element.children, func(n jsonNode) bool { return strings.EqualFold(n.name, member.name) }) {
				own = append(own, member)
			}
		}
		readings = append(readings, own)
	}
	return readings
}

// share returns the members beside a batch that each of its readings gets.
func (p *parser) share(members []jsonNode) (shared []jsonNode) {
	room := maxShared
	for _, member := range members {
		size := member.size()
		switch {
		case p.namesTime(member):
			p.note("%.40q is dropped, since each reading beside it has its own time", member.name)
		case size > room:
			p.noteAbout(member.name, "%.40q is dropped, since it is too much to repeat in each reading", member.name)
		default:
			shared = append(shared, member)
			room -= size
		}
	}
	return shared
}

func (p *parser) isSeries(member jsonNode) bool {
	return member.isArray() && len(member.children) > 0 && !slices.ContainsFunc(member.children, p.lacksTime)
}

func (p *parser) lacksTime(element jsonNode) bool {
	return !element.isObject() || !slices.ContainsFunc(element.children, p.namesTime)
}

func (p *parser) namesTime(member jsonNode) bool {
	if !member.isScalar() || member.token == nil {
		return false
	}
	c := cell{column: p.column(member.name), text: fmt.Sprint(member.token)}
	if slices.Contains(p.timeColumns(), c.column.folded) {
		return true
	}
	return c.column.timeName.key != "" && holdsTime([]cell{c}, []int{0})
}

func (n jsonNode) holdsNumber() bool {
	_, isNumber := n.token.(json.Number)
	return isNumber || slices.ContainsFunc(n.children, jsonNode.holdsNumber)
}

// size is about the length of n's text.
func (n jsonNode) size() int {
	size := len(`"":,`) + len(n.name) + len(fmt.Sprint(n.token))
	for _, child := range n.children {
		size += child.size()
	}
	return size
}
