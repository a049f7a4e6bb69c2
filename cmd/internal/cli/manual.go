package cli

import (
	"fmt"
	"strings"

	"github.com/alecthomas/kong"
)

// manualFlag prints a manual page made from the help, so that the two cannot differ.
type manualFlag bool

var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`)

// BeforeReset is kong's hook for a flag that ends the program.
func (manualFlag) BeforeReset(app *kong.Kong) error {
	root := app.Model.Node
	fmt.Printf(".TH %s 1 \"\" NeCoRPIA\n.nh\n.ad l\n.SH NAME\n%s \\- %s\n", strings.ToUpper(roff.Replace(root.Name)), roff.Replace(root.Name), roff.Replace(root.Help))
	fmt.Printf(".SH SYNOPSIS\n.B %s\n.I command\n.RI [ flags ]\n.SH DESCRIPTION\n", roff.Replace(root.Name))
	describe(root)
	fmt.Println(".SH COMMANDS")
	for _, command := range root.Leaves(true) {
		fmt.Printf(".SS %s\n\\&%s\n", roff.Replace(command.Summary()), roff.Replace(command.Help))
		describe(command)
	}
	fmt.Println(".SH SEE ALSO\nThe manual, in /usr/share/doc/necorpiad/ or the source's docs folder.")
	app.Exit(0)
	return nil
}

func describe(node *kong.Node) {
	for paragraph := range strings.SplitSeq(node.Detail, "\n\n") {
		if strings.HasPrefix(paragraph, "\t") {
			fmt.Printf(".IP\n.EX\n%s\n.EE\n", roff.Replace(strings.ReplaceAll(paragraph, "\t", "")))
		} else {
			fmt.Printf(".PP\n\\&%s\n", strings.ReplaceAll(roff.Replace(paragraph), "\n", "\n\\&"))
		}
	}
	for _, flag := range node.Flags {
		if !flag.Hidden {
			fmt.Printf(".TP\n.B \"%s\"\n\\&%s\n", strings.ReplaceAll(roff.Replace(flag.String()), `"`, ""), roff.Replace(flag.Help))
		}
	}
}
