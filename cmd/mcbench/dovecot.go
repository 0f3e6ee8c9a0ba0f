package main

import (
	"bytes"
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"text/template"
)

//go:embed dovecot.conf
var dovecotConfig string

// dovecot is the peer. It reads nothing of the machine's own configuration.
type dovecot struct {
	*process
	address, password string
}

func (*dovecot) settle(context.Context) error { return nil }

// textIndex says how Dovecot searches.
type textIndex bool

const (
	noIndex textIndex = false
	xapian  textIndex = true
)

// withDovecot calls use with a new Dovecot, or says what there is to install and does not.
func (b *bench) withDovecot(ctx context.Context, index textIndex, use func(server) error) (err error) {
	if _, missing := os.Stat(b.dovecot); missing != nil {
		b.say("Dovecot is left out: there is no %s. Install dovecot-imapd, or give --dovecot.", b.dovecot)
		return nil
	}
	modules := filepath.Join(filepath.Dir(b.dovecot), "../lib*/dovecot")
	flat, _ := filepath.Glob(modules + "/*fts_xapian*")
	nested, _ := filepath.Glob(modules + "/modules/*fts_xapian*")
	if index == xapian && len(flat)+len(nested) == 0 {
		b.say("Dovecot with a text index is left out. Install dovecot-fts-xapian.")
		return nil
	}
	d, err := b.startDovecot(ctx, index)
	if err != nil {
		return fmt.Errorf("start Dovecot: %w", err)
	}
	defer func() { err = errors.Join(err, d.stop()) }()
	if err := use(d); err != nil {
		return fmt.Errorf("with Dovecot: %w", err)
	}
	return nil
}

func (b *bench) startDovecot(ctx context.Context, index textIndex) (*dovecot, error) {
	account, group, err := mailAccount()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(b.dir, "dovecot")
	if err != nil {
		return nil, err
	}
	port, err := freeLoopbackPort()
	if err != nil {
		return nil, err
	}
	d := &dovecot{address: fmt.Sprint("127.0.0.1:", port), password: rand.Text()}
	var config bytes.Buffer
	err = template.Must(template.New("").Parse(dovecotConfig)).Execute(&config, struct {
		Dir, User, Group, Password string
		Port                       int
		Xapian                     textIndex
	}{dir, account.Username, group.Name, d.password, port, index})
	file, mail := filepath.Join(dir, "dovecot.conf"), filepath.Join(dir, "mail")
	uid, _ := strconv.Atoi(account.Uid)
	if err := errors.Join(err, os.WriteFile(file, config.Bytes(), 0o600), os.Chmod(dir, 0o711), os.Mkdir(mail, 0o700), os.Chown(mail, uid, -1)); err != nil {
		return nil, err
	}
	d.process, err = startProcess(ctx, exec.Command(b.dovecot, "-F", "-c", file), func() bool {
		conn, err := net.Dial("tcp", d.address)
		return err == nil && conn.Close() == nil
	})
	return d, err
}

// mailAccount is the current user, unless that is root, as whom Dovecot keeps no mail.
func mailAccount() (*user.User, *user.Group, error) {
	account, err := user.Current()
	if os.Geteuid() == 0 {
		account, err = user.Lookup("nobody")
	}
	if err != nil {
		return nil, nil, err
	}
	group, err := user.LookupGroupId(account.Gid)
	return account, group, err
}
