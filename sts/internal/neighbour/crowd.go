package neighbour

import "time"

const (
	// Over crowdSize neighbours, heard within crowdSlots, can jam the channel if they all speak at once.
	crowdSize  = 64
	crowdSlots = 2
	// crowdPace is the time that each of them is given: ten short datagrams' airtime.
	crowdPace = 20 * time.Millisecond

	// Few datagrams get through a jam. So a crowd that is starting shows by as few as
	// rushSize neighbours that have no route, all heard within rushTime.
	rushSize = 6
	rushTime = time.Second
)

// CrowdWindow returns the time over which a crowd spreads what all of it has to say.
// It is zero where there is no crowd.
func (t *Table) CrowdWindow(now, slot time.Duration) time.Duration {
	active := t.count(func(nb *Neighbour) bool { return now-nb.heardAt < crowdSlots*slot })
	if active <= crowdSize {
		return 0
	}
	return time.Duration(active) * crowdPace
}

// RushWindow is CrowdWindow for a station that has no route yet.
func (t *Table) RushWindow(now, slot time.Duration) time.Duration {
	rushing := t.count(func(nb *Neighbour) bool { return !nb.advert.OffersRoute() && now-nb.heardAt < rushTime })
	if rushing < rushSize {
		return t.CrowdWindow(now, slot)
	}
	return maxNeighbours * crowdPace
}

func (t *Table) count(match func(*Neighbour) bool) (count int) {
	for _, nb := range t.list {
		if match(nb) {
			count++
		}
	}
	return count
}
