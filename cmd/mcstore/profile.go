package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/codec/smallfile"
)

func newProfileCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "profile",
		GroupID: operateGroup,
		Short:   "Load and read user profiles, which say what users may have stored",
	}
	cmd.AddCommand(newProfileLoadCommand(), newProfileShowCommand())
	return cmd
}

func newProfileLoadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "load FILE|DIR...",
		Short: "Load TS 24.484 user profiles",
		Long: `Load MCData user profiles (TS 24.484), each for the user that it names. Of a directory,
every *.xml file at any depth is loaded. Nothing is loaded unless all of them can be read,
and loading the same file again changes nothing.`,
		Example: `  mcstore profile load --as admin profiles/`,
		Args:    cobra.MinimumNArgs(1),
	}
	connection, out := connectionFlags(cmd.Flags(), tokens.Admin), outputFlags(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "only read the files, and print what each allows")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		profiles, err := readProfiles(paths)
		if err != nil {
			return err
		}
		var store *client.Client
		if !*dryRun {
			if store, err = connection.open(); err != nil {
				return err
			}
		}
		for _, p := range profiles {
			if !*dryRun {
				if _, err := callProfile(cmd.Context(), store, http.MethodPut, p.User.String(), p.document); err != nil {
					return fmt.Errorf("load %s: %w", p.file, err)
				}
			}
			loaded := struct {
				User domain.MCDataID `json:"user"`
				domain.Profile
			}{p.User, p.Profile}
			if err := out.result(loaded, p.User.String(), storageRights(p.Profile)); err != nil {
				return err
			}
		}
		return nil
	}
	return cmd
}

func storageRights(p domain.Profile) string {
	if !p.Store || p.Disabled {
		return "may store nothing"
	}
	return fmt.Sprintf("may store private: %t, groups: %d", p.StorePrivate, len(p.StoreGroups))
}

func newProfileShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show MCDATA_ID",
		Short: "Print what the store keeps of a user's profile, as XML",
		Args:  cobra.ExactArgs(1),
	}
	connection := connectionFlags(cmd.Flags(), tokens.Admin)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		store, err := connection.open()
		if err != nil {
			return err
		}
		document, err := callProfile(cmd.Context(), store, http.MethodGet, args[0], nil)
		if err == nil {
			_, err = fmt.Fprint(cmd.OutOrStdout(), printableLines(string(document)))
		}
		return err
	}
	return cmd
}

func callProfile(ctx context.Context, store *client.Client, method, user string, document []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, "/admin/v1/boxes/"+url.PathEscape(user)+"/profile", bytes.NewReader(document))
	if err != nil {
		return nil, err
	}
	if document != nil {
		request.Header.Set("Content-Type", mcdata.MediaProfile)
	}
	response, err := store.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return smallfile.ReadAll(response.Body, maxAnswerBytes)
}

type profileFile struct {
	mcdata.UserProfile
	file     string
	document []byte
}

func readProfile(file string) (p profileFile, err error) {
	if p.document, err = smallfile.Read(file, mcdata.MaxXMLBytes); err != nil {
		return p, err
	}
	if p.UserProfile, err = mcdata.DecodeProfile(p.document, ""); err != nil {
		return p, fmt.Errorf("%s: %w", file, err)
	}
	p.file = file
	return p, nil
}

// readProfiles reports every faulty file at once.
func readProfiles(paths []string) (profiles []profileFile, err error) {
	files, err := profileFiles(paths)
	if err != nil {
		return nil, err
	}
	var faults []error
	seen := map[domain.MCDataID]string{}
	for _, file := range files {
		switch p, err := readProfile(file); {
		case err != nil:
			faults = append(faults, err)
		case p.User.IsZero():
			faults = append(faults, fmt.Errorf("%s names no user: it needs Common/MCDataUserID or XUI-URI", file))
		case seen[p.User] != "":
			faults = append(faults, fmt.Errorf("%s and %s are both for %s: a user has one profile here, so load only one", seen[p.User], file, p.User))
		default:
			seen[p.User], profiles = file, append(profiles, p)
		}
	}
	return profiles, errors.Join(faults...)
}

func profileFiles(paths []string) (files []string, err error) {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil {
			return nil, err
		} else if !info.IsDir() {
			files = append(files, path)
			continue
		}
		before := len(files)
		err := fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
			switch hidden := name != "." && strings.HasPrefix(filepath.Base(name), "."); {
			case err != nil:
				return fmt.Errorf("%s: %w", path, err)
			case hidden && entry.IsDir():
				return fs.SkipDir
			case !hidden && !entry.IsDir() && strings.EqualFold(filepath.Ext(name), ".xml"):
				files = append(files, filepath.Join(path, name))
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		if len(files) == before {
			return nil, fmt.Errorf("%s holds no *.xml file", path)
		}
	}
	return files, nil
}
