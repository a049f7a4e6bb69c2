package sampler

import "github.com/necorpia/necorpia/sensing"

// Status is what status and doctor show of sampling.
type Status struct {
	Sensors       []SensorStatus    `json:"sensors"`
	Position      *sensing.Position `json:"position,omitempty"`
	PositionError string            `json:"position_error,omitempty"` // why gpsd gives none, and the remedy
}

// SensorStatus is the state of one sensor. Counters run from the daemon's start.
type SensorStatus struct {
	Name     string  `json:"name"`
	Type     string  `json:"type"`
	Period   float64 `json:"period_s"` // in force; 0 while the sink does not want it
	Readings int     `json:"readings"` // accepted into the spool
	Failures int     `json:"failures"` // samples that failed in whole or part, after their retries
	Refused  int     `json:"refused"`  // readings that the spool did not take
	// Error gives the cause and the remedy if the last sample went wrong.
	Error string `json:"error,omitempty"`
	// Warning says why the last sample's time is in doubt. Its readings were kept.
	Warning string `json:"warning,omitempty"`
}

// Status reports on the sensors, in the order of the configuration.
func (s *Sampler) Status() Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	status := Status{Sensors: make([]SensorStatus, len(s.config.Sensors))}
	for i, c := range s.config.Sensors {
		state := s.states[c.Name].status
		state.Name = c.Name
		state.Type = string(c.Kind)
		state.Period = periodUnder(s.request, c).Seconds()
		status.Sensors[i] = state
	}
	var err error
	status.Position, err = s.locate()
	if err != nil {
		status.PositionError = err.Error()
	}
	return status
}

func (s *SensorStatus) record(readings int, readErr, submitErr error) {
	s.Error = ""
	if submitErr == nil {
		s.Readings += readings
	} else {
		s.Refused += readings
		s.Error = "its reading was refused: " + submitErr.Error()
	}
	if readErr != nil {
		s.Failures++
		s.Error = readErr.Error()
	}
}
