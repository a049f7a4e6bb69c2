package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/necorpia/necorpia/internal/node/sensor"
	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sensing"
)

// patience is how long a slow sensor may delay the others, for the sake of a steady order.
const patience = 2 * time.Second

type sensorsCommand struct {
	Sysfs string `type:"existingdir" placeholder:"DIR" help:"Look in this folder in place of /sys."`
	JSON  bool   `help:"Print one reading a line."`
}

func (*sensorsCommand) Help() string {
	return `Needs no daemon and no configuration. It prints what each sensor reads now, as sections to paste
into node.toml.

Example:

	necorpiad sensors | sudo tee -a /etc/necorpia/node.toml`
}

func (c *sensorsCommand) Run(ctx context.Context) error {
	machine := sensor.Local
	if c.Sysfs != "" {
		machine = sensor.Machine{Sys: c.Sysfs}
	}
	specs := machine.Discover()
	if len(specs) == 0 {
		return fmt.Errorf("there are no sensors under %s; give the folder that holds class and bus", machine.Sys)
	}
	for sample := range machine.Probe(ctx, specs, patience) {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if !c.JSON {
			printSection(sample.Spec, sample.Readings, sample.Err)
			continue
		}
		if sample.Err != nil {
			fmt.Fprintln(os.Stderr, printable.Text(sample.Spec.Name+": "+sample.Err.Error()))
		}
		if err := printReadings(sample.Readings); err != nil {
			return err
		}
	}
	return nil
}

func printReadings(readings []sensing.Reading) error {
	for _, r := range readings {
		r.Time = time.Now()
		line, err := r.MarshalJSON()
		if err != nil {
			return err
		}
		fmt.Println(printable.JSON(line))
	}
	return nil
}

// printSection prints a sensor's values as comments, and then its section of
// node.toml. The section is commented out if the sensor gives no value.
func printSection(spec sensor.Spec, readings []sensing.Reading, err error) {
	fmt.Println()
	for _, r := range readings {
		for _, field := range r.Values {
			fmt.Printf("# %s = %s\n", printable.Text(field.Name), printable.JSON(jsonvalue.Of(field.Value)))
		}
	}
	if err != nil {
		fmt.Println("# error:", printable.Text(err.Error()))
	}
	prefix := ""
	if len(readings) == 0 {
		prefix = "#"
	}
	setting := func(key, value string) {
		if value != "" {
			fmt.Printf("%s%s = %s\n", prefix, key, printable.JSON(jsonvalue.String(value)))
		}
	}
	fmt.Println(prefix + "[[sensor]]")
	setting("name", spec.Name)
	setting("type", string(spec.Kind))
	setting("device", spec.Device)
	setting("address", spec.Address)
	setting("period", "1m")
}
