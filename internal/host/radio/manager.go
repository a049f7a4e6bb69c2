package radio

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// commandLines returns the words of each process's command, on the system whose root is given.
func commandLines(root string) [][]string {
	paths, _ := filepath.Glob(filepath.Join(root, "proc/[0-9]*/cmdline"))
	lines := make([][]string, len(paths))
	for i, path := range paths {
		line, _ := os.ReadFile(path)
		lines[i] = strings.Split(string(line), "\x00")
	}
	return lines
}

// findManager names a program that runs and manages the interface, on the system
// whose root is given.
func findManager(root, iface string, index uint32) (name, remedy string) {
	for _, words := range commandLines(root) {
		named := slices.Contains(words, iface) || slices.Contains(words, "-i"+iface)
		switch program := filepath.Base(words[0]); {
		case program == networkManager && networkManagerHolds(root, iface, index):
			return program, fmt.Sprintf(`run "nmcli device set %s managed no"`, iface)
		case program == "wpa_supplicant" && named:
			name = program
			remedy = fmt.Sprintf(`run "systemctl disable --now wpa_supplicant@%s", `+
				`or add "nohook wpa_supplicant" for %[1]s to /etc/dhcpcd.conf`, iface)
		case program == "iwd", program == "connmand":
			name = program
			remedy = fmt.Sprintf("stop %s, or tell it to leave %s alone", program, iface)
		}
	}
	return name, remedy
}
