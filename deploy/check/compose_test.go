package check

import (
	"cmp"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/types"
)

// TestCompose loads the file as docker compose does, against the official schema.
func TestCompose(t *testing.T) {
	options, err := cli.NewProjectOptions([]string{filepath.Join(setUp(t, "compose"), "compose.yaml")})
	check(t, err)
	project, err := options.LoadProject(t.Context())
	check(t, err)
	var containers []*container
	for _, name := range project.ServiceNames() {
		containers = append(containers, fromCompose(t, project, project.Services[name]))
	}
	checkLayout(t, containers)
}

func fromCompose(t *testing.T, project *types.Project, service types.ServiceConfig) *container {
	c := newContainer(service.Name)
	c.host, c.replicas = service.Name, service.GetScale()
	if service.Image != image || service.User != "" || !service.ReadOnly {
		t.Errorf("%s: want the image %s, with its own user and read-only", c.name, image)
	}
	if c.command = slices.Concat(service.Entrypoint, service.Command); service.Entrypoint == nil {
		c.command = slices.Concat(imageEntrypoint, c.command)
	}
	for name, value := range service.Environment {
		c.env[name] = *value
	}
	mount := func(file, target string, secret bool) {
		info, err := os.Stat(file)
		check(t, err)
		if info.Mode()&0o004 == 0 {
			t.Errorf("%s: the container's user cannot read %s", c.name, file)
		}
		c.files[target], err = os.ReadFile(file)
		check(t, err)
		c.secret[target] = secret
	}
	for _, secret := range service.Secrets {
		mount(project.Secrets[secret.Source].File, cmp.Or(secret.Target, path.Join("/run/secrets", secret.Source)), true)
	}
	for _, config := range service.Configs {
		mount(project.Configs[config.Source].File, config.Target, false)
	}
	for _, volume := range service.Volumes {
		c.volume = volume.Target
	}
	test := service.HealthCheck.Test
	probe, err := url.Parse(test[len(test)-1])
	check(t, err)
	c.probes = []string{probe.Port() + probe.Path}
	return c
}
