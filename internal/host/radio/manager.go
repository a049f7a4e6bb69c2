package radio

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const networkManager = "NetworkManager"

// findManager names a program that runs and manages the interface, on the system
// whose root is given.
func findManager(root, iface string, index uint32) (name, remedy string) {
	processes, _ := filepath.Glob(filepath.Join(root, "proc/[0-9]*/cmdline"))
	for _, path := range processes {
		line, _ := os.ReadFile(path)
		words := strings.Split(string(line), "\x00")
		named := slices.Contains(words, iface) || slices.Contains(words, "-i"+iface)
		switch program := filepath.Base(words[0]); {
		case program == networkManager:
			// It keeps each device's state in a file that anyone may read.
			state, _ := os.ReadFile(filepath.Join(root, fmt.Sprint("run/NetworkManager/devices/", index)))
			if strings.Contains(string(state), "managed=true") {
				return program, fmt.Sprintf(`run "nmcli device set %s managed no"`, iface)
			}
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

// tellNetworkManager sets whether NetworkManager manages the interface. The setting
// lasts until that program restarts or the radio is replugged.
func tellNetworkManager(ctx context.Context, iface, managed string) error {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	if output, err := exec.CommandContext(ctx, "nmcli", "device", "set", iface, "managed", managed).CombinedOutput(); err != nil {
		return fmt.Errorf("nmcli: %w: %s", err, strings.TrimSpace(string(output)))
	}
	return nil
}

// awaitNetworkManager returns once it has tried the connections that it starts with.
func awaitNetworkManager(ctx context.Context) {
	_ = exec.CommandContext(ctx, "nm-online", "--wait-for-startup", "--quiet", "--timeout", "60").Run()
}
