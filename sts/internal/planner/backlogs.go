package planner

const (
	// A demand of over backlogPackets is a backlog.
	backlogPackets = laneTarget
	// backlogSlots is for how many slots a stated backlog is believed.
	backlogSlots = 3
)

// backlogs remembers large demands by the slot in which they were stated. They queue
// behind their own rows, so one slot may bring none from a source and the next two.
// The zero value knows of none.
type backlogs struct {
	byAge [backlogSlots][]int
}

// add takes a demand that was stated that many slots ago.
func (b *backlogs) add(age, demand int) {
	if age < backlogSlots && len(b.byAge[age]) < maxDemands {
		b.byAge[age] = append(b.byAge[age], demand)
	}
}

// present returns the demands of the slot in which most were stated, less a
// quota for each slot since.
func (b *backlogs) present(quota int) (demands []int) {
	for age, stated := range b.byAge {
		var left []int
		for _, demand := range stated {
			if demand > age*quota {
				left = append(left, demand-age*quota)
			}
		}
		if len(left) > len(demands) {
			demands = left
		}
	}
	return demands
}

// endSlot makes all that was stated a slot older.
func (b *backlogs) endSlot() {
	copy(b.byAge[1:], b.byAge[:])
	b.byAge[0] = nil
}
