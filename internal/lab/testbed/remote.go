package testbed

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A client sends one byte with its three standard streams attached, then a
// request, and gets a verdict. The socket is abstract, so it leaves no file.
const (
	streams      = 3
	dialPatience = 15 * time.Second
	dialPause    = 100 * time.Millisecond
)

type request struct {
	Node, Folder string
	Words        []string
}

type verdict struct {
	Status int
	Error  string
}

func remoteAddress(name string) *net.UnixAddr {
	return &net.UnixAddr{Net: "unix", Name: "@necorpia-lab/" + name}
}

// sameUser guards both ends, since an abstract socket has no permissions.
func sameUser(conn *net.UnixConn) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var peer *unix.Ucred
	controlErr := raw.Control(func(fd uintptr) {
		peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED)
	})
	if controlErr != nil {
		return controlErr
	}
	if err == nil && int(peer.Uid) != os.Geteuid() {
		err = errors.New("that testbed is another user's")
	}
	return err
}

// ServeCommands runs the commands of Exec until stop is called.
func (t *Testbed) ServeCommands(name string) (stop func(), err error) {
	listener, err := net.ListenUnix("unix", remoteAddress(name))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("a testbed named %q is running; give this one another --name", name)
	} else if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for conn, err := listener.AcceptUnix(); err == nil; conn, err = listener.AcceptUnix() {
			running.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(ctx, func() { conn.Close() })()
				var v verdict
				var err error
				v.Status, err = t.runFor(conn)
				if err != nil {
					v.Error = err.Error()
				}
				_ = json.NewEncoder(conn).Encode(v)
			})
		}
	})
	return func() {
		cancel()
		listener.Close()
		running.Wait()
	}, nil
}

func (t *Testbed) runFor(conn *net.UnixConn) (status int, err error) {
	if err := sameUser(conn); err != nil {
		return 0, err
	}
	files, err := receiveStreams(conn)
	for _, file := range files {
		defer file.Close()
	}
	var r request
	if err == nil {
		err = json.NewDecoder(conn).Decode(&r)
	}
	if err != nil {
		return 0, err
	}
	node, err := t.Links.Index(r.Node)
	if err != nil {
		return 0, err
	}
	command := t.Command(node, r.Words...)
	command.Dir = r.Folder
	command.Stdin = files[0]
	command.Stdout = files[1]
	command.Stderr = files[2]
	process, err := t.Start(node, command)
	if err != nil {
		return 0, err
	}
	go func() {
		_, _ = io.Copy(io.Discard, conn) // until either side leaves
		process.Stop()
	}()
	return process.Wait(), nil
}

func receiveStreams(conn *net.UnixConn) (files []*os.File, err error) {
	control := make([]byte, unix.CmsgSpace(4*streams))
	_, n, _, _, err := conn.ReadMsgUnix(make([]byte, 1), control)
	messages, _ := unix.ParseSocketControlMessage(control[:n])
	for _, message := range messages {
		descriptors, _ := unix.ParseUnixRights(&message)
		for _, fd := range descriptors {
			files = append(files, os.NewFile(uintptr(fd), "stream"))
		}
	}
	if err == nil && len(files) != streams {
		err = errors.New("the standard streams did not arrive")
	}
	return files, err
}

// Exec runs a command in a node of the named testbed, with this process's folder
// and streams, and returns its exit status. It waits for a testbed that is starting.
func Exec(name, node string, words []string) (status int, err error) {
	conn, err := net.DialUnix("unix", nil, remoteAddress(name))
	for deadline := time.Now().Add(dialPatience); err != nil; {
		if time.Now().After(deadline) {
			return 0, fmt.Errorf("no testbed named %q is running; start one with `necorpia-lab testbed`", name)
		}
		time.Sleep(dialPause)
		conn, err = net.DialUnix("unix", nil, remoteAddress(name))
	}
	defer conn.Close()
	folder, err := os.Getwd()
	err = errors.Join(err, sameUser(conn))
	if err != nil {
		return 0, err
	}
	if _, _, err := conn.WriteMsgUnix([]byte{0}, unix.UnixRights(0, 1, 2), nil); err != nil {
		return 0, err
	}
	var v verdict
	r := request{Node: node, Folder: folder, Words: words}
	if json.NewEncoder(conn).Encode(r) != nil || json.NewDecoder(conn).Decode(&v) != nil {
		return 0, errors.New("the testbed ended before the command did")
	}
	if v.Error != "" {
		return 0, errors.New(v.Error)
	}
	return v.Status, nil
}
