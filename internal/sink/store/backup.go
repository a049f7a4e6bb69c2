package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/necorpia/necorpia/internal/host/disk"
)

// restoredFile is the suffix of a checked copy that waits to take the database's place.
const restoredFile = ".restored"

// Backup writes the database in stateDir to one file, whether its sink runs or not,
// and returns the number of readings in it. It replaces an earlier backup only
// once the new one is whole and checked, and no other kind of file.
func Backup(ctx context.Context, stateDir, file string) (readings int64, err error) {
	source, err := OpenReadOnly(stateDir)
	if err != nil {
		return 0, err
	}
	defer source.Close()
	if err := refuseTarget(source.path, file); err != nil {
		return 0, err
	}
	partial := file + newFile
	defer func() { _ = removeFiles(partial, mainFile, journalFile) }()
	readings, err = source.copyTo(ctx, partial)
	if err != nil {
		return 0, err
	}
	return readings, install(partial, file)
}

// refuseTarget returns an error if a backup at file would destroy anything but an older backup.
func refuseTarget(database, file string) error {
	if sameFile(filepath.Dir(database), filepath.Dir(file)) && strings.HasPrefix(filepath.Base(file), FileName) ||
		sameFile(database, file) {
		return fmt.Errorf("%s is a name of the sink's own database; choose another", file)
	}
	if _, err := os.Stat(filepath.Dir(file)); err != nil {
		return err
	}
	for _, name := range []string{file, file + newFile} {
		info, err := os.Stat(name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return err
		case !info.Mode().IsRegular():
			return fmt.Errorf("%s is not a plain file; give the name of a file to write", name)
		case sizeOf(name+logFile) > 0:
			return fmt.Errorf("%s is a database that is in use, since it has a %s file; choose another name", name, logFile)
		case name == file && info.Size() > 0 && peekMark(name).application != applicationID:
			return fmt.Errorf("%s exists and is no backup of a sink; choose another name", name)
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// copyTo writes one moment of the database to a new file, and checks that.
func (s *Store) copyTo(ctx context.Context, file string) (readings int64, err error) {
	file, err = filepath.Abs(file) // SQLite would read a relative name that starts with "file:" as a URI
	if err != nil {
		return 0, err
	}
	if err := startFile(file); err != nil {
		return 0, err
	}
	if _, err := s.reader.ExecContext(ctx, "VACUUM INTO ?", file); err != nil {
		return 0, fmt.Errorf("copy the database to %s: %w", filepath.Dir(file), s.noteFailure(err))
	}
	copied, err := openCopy(file)
	if err == nil {
		defer copied.Close()
		err = copied.Check(ctx)
	}
	if errors.Is(err, ErrDamaged) {
		return 0, fmt.Errorf("%s %w, since its copy fails the check", s.path, ErrDamaged)
	}
	if err != nil {
		return 0, err
	}
	return copied.Count(ctx)
}

// A Restoration says what Restore did.
type Restoration struct {
	Readings int64
	// SetAside is the folder that now holds the database from before, or "" if there was none.
	SetAside string
}

// Restore makes a backup the database of stateDir, whose sink must not run. It
// changes nothing unless the backup is sound. After a kill, the next Open finds
// the old database or the new one.
func Restore(ctx context.Context, stateDir, file string) (Restoration, error) {
	source, err := openCopy(file)
	if err != nil {
		return Restoration{}, err
	}
	defer source.Close()
	lock, err := disk.Lock(stateDir)
	if errors.Is(err, disk.ErrLocked) {
		return Restoration{}, fmt.Errorf(`a sink is running in %s; stop it first, as with "systemctl stop necorpia-sink"`, stateDir)
	}
	if err != nil {
		return Restoration{}, err
	}
	defer lock.Close()

	path := filepath.Join(stateDir, FileName)
	partial := path + newFile
	defer func() { _ = removeFiles(partial, mainFile, journalFile) }()
	var done Restoration
	done.Readings, err = source.copyTo(ctx, partial)
	if err != nil {
		return Restoration{}, err
	}
	if err := errors.Join(enterWALMode(ctx, partial), giveToOwner(stateDir, partial)); err != nil {
		return Restoration{}, err
	}
	if err := install(partial, path+restoredFile); err != nil {
		return Restoration{}, err
	}
	done.SetAside, err = finishRestore(path)
	return done, err
}

// finishRestore puts a restored copy, if one waits, in the database's place. It
// returns where the old files went, and may be cut short and run again.
func finishRestore(path string) (folder string, err error) {
	if sizeOf(path+restoredFile) == 0 {
		return "", nil
	}
	folder, err = setAside(path, path+restoredFile)
	if err == nil && folder != "" {
		err = giveToOwner(filepath.Dir(path), folder)
	}
	if err != nil {
		return "", err
	}
	return folder, install(path+restoredFile, path)
}

// giveToOwner hands what root has made to the user whose sink it is.
func giveToOwner(stateDir, path string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	var folder unix.Stat_t
	if err := unix.Stat(stateDir, &folder); err != nil {
		return err
	}
	return os.Chown(path, int(folder.Uid), int(folder.Gid))
}

// openCopy opens a file that the user has named, with its log if it has one, and
// leaves no new file beside it.
func openCopy(file string) (*Store, error) {
	info, err := os.Stat(file)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a plain file; give the name of a backup", file)
	}
	if err := unix.Access(file, unix.R_OK); err != nil {
		return nil, fmt.Errorf("read %s: %w", file, err)
	}
	if peekMark(file).application != applicationID {
		return nil, fmt.Errorf("%s is no backup of a sink, or only the start of one", file)
	}
	options := "mode=ro"
	if sizeOf(file+logFile) == 0 {
		options += "&immutable=1"
	}
	s := newStore(file)
	if _, err := s.openReaders(options); err != nil {
		return nil, err
	}
	return s, nil
}
