package health_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/health"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

var (
	helloSlot    = ststest.Slot(timing.HelloSlots)
	ordinarySlot = ststest.Slot(timing.HelloSlots + 1)
)

const mostNodes = 4096

func nodeName(number int) string { return fmt.Sprintf("node%04d", number) }

// fullTable returns a table whose reports all came at one second.
func fullTable() *health.Table {
	table := new(health.Table)
	for number := range mostNodes {
		table.Add(time.Second, message.Health{Name: nodeName(number)})
	}
	return table
}

func names(table *health.Table) (names []string) {
	for _, report := range table.ByName() {
		names = append(names, report.Name)
	}
	return names
}

func TestFirstReportIsDueAtOnce(t *testing.T) {
	var s health.Schedule
	ststest.Equal(t, "due", s.Due(0, ordinarySlot), true)
}

func TestSecondReportFollowsAtTheNextHello(t *testing.T) {
	var s health.Schedule
	s.Sent(time.Second)
	ststest.Equal(t, "due in an ordinary slot", s.Due(time.Hour, ordinarySlot), false)
	ststest.Equal(t, "due in a hello slot", s.Due(2*time.Second, helloSlot), true)
}

func TestLaterReportsAreFourMinutesApart(t *testing.T) {
	var s health.Schedule
	s.Sent(0)
	s.Sent(time.Minute)
	ststest.Equal(t, "due just before", s.Due(5*time.Minute-1, helloSlot), false)
	ststest.Equal(t, "due after four minutes", s.Due(5*time.Minute, helloSlot), true)
}

func TestTableKeepsTheLatestReportOfANode(t *testing.T) {
	var table health.Table
	table.Add(time.Second, message.Health{Name: "barn", Backlog: 5})
	latest := message.Health{Name: "barn", Backlog: 2}
	table.Add(time.Minute, latest)
	ststest.List(t, "reports", table.ByName(), health.Report{Health: latest, Came: time.Minute})
}

func TestReportsAreListedByName(t *testing.T) {
	var table health.Table
	for _, name := range []string{"well", "barn", "gate"} {
		table.Add(0, message.Health{Name: name})
	}
	ststest.List(t, "names", names(&table), "barn", "gate", "well")
}

func TestFullTableGivesUpItsOldestReport(t *testing.T) {
	table := fullTable()
	table.Add(0, message.Health{Name: nodeName(77)})
	table.Add(time.Minute, message.Health{Name: "well"})
	ststest.Equal(t, "nodes", table.Len(), mostNodes)
	ststest.Equal(t, "oldest is listed", slices.Contains(names(table), nodeName(77)), false)
	ststest.Equal(t, "newest is listed", slices.Contains(names(table), "well"), true)
}

func TestOfEquallyOldReportsTheFirstByNameGivesWay(t *testing.T) {
	table := fullTable()
	table.Add(time.Minute, message.Health{Name: "well"})
	ststest.Equal(t, "first name left", names(table)[0], nodeName(1))
}

func TestKnownNodeDisplacesNobody(t *testing.T) {
	table := fullTable()
	table.Add(time.Minute, message.Health{Name: nodeName(77)})
	ststest.Equal(t, "nodes", table.Len(), mostNodes)
}
