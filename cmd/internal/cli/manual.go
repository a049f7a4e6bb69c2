package cli

import (
	"fmt"
	"strings"

	"github.com/alecthomas/kong"
)

// manualFlag prints a manual page made from the help, so that the two cannot differ.
type manualFlag bool

// roff escapes the characters that a manual page would not show as typed.
var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`)

// BeforeReset is kong's hook for a flag that ends the program.
func (manualFlag) BeforeReset(app *kong.Kong) error {
	root := app.Model.Node
	name := roff.Replace(root.Name)
	fmt.Printf(".TH %s 1 \"\" NeCoRPIA\n", strings.ToUpper(name))
	fmt.Print(".nh\n.ad l\n") // no hyphenation, and a ragged right margin
	fmt.Printf(".SH NAME\n%s \\- %s\n", name, roff.Replace(root.Help))
	fmt.Printf(".SH SYNOPSIS\n.B %s\n.I command\n.RI [ flags ]\n", name)
	fmt.Println(".SH DESCRIPTION")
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

// describe prints a command's long help and its flags. A line that starts with
// \& is text, whatever comes next.
func describe(node *kong.Node) {
	for paragraph := range strings.SplitSeq(node.Detail, "\n\n") {
		text := roff.Replace(paragraph)
		isExample := strings.HasPrefix(paragraph, "\t")
		if isExample {
			fmt.Printf(".IP\n.EX\n%s\n.EE\n", strings.ReplaceAll(text, "\t", ""))
		} else {
			fmt.Printf(".PP\n\\&%s\n", strings.ReplaceAll(text, "\n", "\n\\&"))
		}
	}
	for _, flag := range node.Flags {
		if flag.Hidden {
			continue
		}
		usage := strings.ReplaceAll(roff.Replace(flag.String()), `"`, "")
		fmt.Printf(".TP\n.B \"%s\"\n\\&%s\n", usage, roff.Replace(flag.Help))
	}
}
