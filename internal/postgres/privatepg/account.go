package privatepg

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"slices"
	"strconv"
	"syscall"
)

// unprivilegedAccounts are tried in order, from the least to the most shared.
var unprivilegedAccounts = []string{"mcstore", "postgres", "nobody"}

// accountFor returns the account that runs PostgreSQL on files, or nil if this
// process is not root. Files that an ordinary account owns stay with it; those
// of root, whether new or copied here, are handed over.
func accountFor(files *os.Root) (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	info, err := files.Stat(".")
	if err != nil {
		return nil, err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && owner.Uid != 0 {
		return &syscall.Credential{Uid: owner.Uid, Gid: owner.Gid}, nil
	}
	account, err := unprivilegedAccount()
	if err != nil {
		return nil, err
	}
	return account, handOver(files, account)
}

func unprivilegedAccount() (*syscall.Credential, error) {
	for _, name := range unprivilegedAccounts {
		account, err := user.Lookup(name)
		if err != nil {
			continue
		}
		uid, uidErr := strconv.ParseInt(account.Uid, 10, 64)
		gid, gidErr := strconv.ParseInt(account.Gid, 10, 64)
		if uidErr == nil && gidErr == nil && uid != 0 {
			return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, nil
		}
	}
	return nil, errors.New("PostgreSQL cannot run as root: create an account for it with `useradd --system mcstore`, or run mcstore as an ordinary user")
}

// handOver changes the top folder last, so that an interrupted run is repeated.
func handOver(files *os.Root, account *syscall.Credential) error {
	var names []string
	err := fs.WalkDir(files.FS(), ".", func(name string, _ fs.DirEntry, err error) error {
		names = append(names, name)
		return err
	})
	if err != nil {
		return err
	}
	for _, name := range slices.Backward(names) {
		if err := files.Lchown(name, int(account.Uid), int(account.Gid)); err != nil {
			return fmt.Errorf("give the database files to user %d: %w", account.Uid, err)
		}
	}
	return nil
}
