package check

import (
	"fmt"
	"path"
	"slices"
	"testing"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

// manifests are the objects that kubectl apply -k would send.
type manifests []runtime.Object

// TestKubernetes builds the manifests with kustomize, and decodes them strictly
// into the official types.
func TestKubernetes(t *testing.T) {
	m := buildManifests(t, setUp(t, "kubernetes"))
	var containers []*container
	for _, object := range m {
		switch object := object.(type) {
		case *apps.Deployment:
			c := m.fromPod(t, object.Name, object.Spec.Selector.MatchLabels, object.Spec.Template)
			c.replicas = int(*object.Spec.Replicas)
			if len(c.probes) < 2 || c.probes[0] != "8080/healthz" || c.probes[1] != "8080/readyz" {
				t.Errorf("%s: got the probes %v, want /healthz for liveness and /readyz for readiness", c.name, c.probes)
			}
			containers = append(containers, c)
		case *apps.StatefulSet:
			containers = append(containers, m.fromStatefulSet(t, object)...)
		}
	}
	checkLayout(t, containers)
}

func buildManifests(t *testing.T, dir string) (m manifests) {
	built, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)
	check(t, err)
	scheme := runtime.NewScheme()
	builder := runtime.NewSchemeBuilder(core.AddToScheme, apps.AddToScheme, policy.AddToScheme, networking.AddToScheme)
	check(t, builder.AddToScheme(scheme))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	for _, resource := range built.Resources() {
		text, err := resource.AsYAML()
		check(t, err)
		object, _, err := decoder.Decode(text, nil, nil)
		if err != nil {
			t.Fatalf("%s: %v", resource.CurId(), err)
		}
		m = append(m, object)
	}
	return m
}

func find[T interface{ GetName() string }](t *testing.T, m manifests, name string) (found T) {
	t.Helper()
	for _, object := range m {
		if found, ok := object.(T); ok && found.GetName() == name {
			return found
		}
	}
	t.Fatalf("there is no %T named %s", found, name)
	return found
}

func (m manifests) fromStatefulSet(t *testing.T, set *apps.StatefulSet) (containers []*container) {
	pod := set.Spec.Template
	peers := find[*core.Service](t, m, set.Spec.ServiceName).Spec
	if peers.ClusterIP != core.ClusterIPNone || !peers.PublishNotReadyAddresses {
		t.Errorf("%s does not name the servers before they are ready", set.Spec.ServiceName)
	}
	for _, service := range []core.ServiceSpec{peers, find[*core.Service](t, m, set.Name).Spec} {
		for _, port := range service.Ports {
			if !labels.SelectorFromSet(service.Selector).Matches(labels.Set(pod.Labels)) || portOf(pod, port.TargetPort.String()) != port.Port {
				t.Errorf("a service's port %d does not reach that of the servers", port.Port)
			}
		}
	}
	for i := range *set.Spec.Replicas {
		c := m.fromPod(t, fmt.Sprintf("%s-%d", set.Name, i), set.Spec.Selector.MatchLabels, pod)
		c.host = c.name + "." + set.Spec.ServiceName
		for _, mount := range pod.Spec.Containers[0].VolumeMounts {
			if mount.Name == set.Spec.VolumeClaimTemplates[0].Name {
				c.volume = mount.MountPath
			}
		}
		containers = append(containers, c)
	}
	return containers
}

func portOf(pod core.PodTemplateSpec, name string) int32 {
	for _, port := range pod.Spec.Containers[0].Ports {
		if port.Name == name {
			return port.ContainerPort
		}
	}
	return 0
}

func (m manifests) fromPod(t *testing.T, name string, selector map[string]string, pod core.PodTemplateSpec) *container {
	c, spec := newContainer(name), pod.Spec.Containers[0]
	if !labels.SelectorFromSet(selector).Matches(labels.Set(pod.Labels)) {
		t.Errorf("%s: the selector %v misses its own pods", name, selector)
	}
	if security := pod.Spec.SecurityContext; len(pod.Spec.Containers) != 1 || spec.Image != image || !*security.RunAsNonRoot || *security.RunAsUser != imageUser {
		t.Errorf("%s: want one container of %s, run as %d", name, image, imageUser)
	}
	if c.command = slices.Concat(spec.Command, spec.Args); spec.Command == nil {
		c.command = slices.Concat(imageEntrypoint, c.command)
	}
	for _, variable := range spec.Env {
		if c.env[variable.Name] = variable.Value; variable.ValueFrom != nil && variable.ValueFrom.FieldRef.FieldPath == "metadata.name" {
			c.env[variable.Name] = name
		}
	}
	for _, probe := range []*core.Probe{spec.LivenessProbe, spec.ReadinessProbe, spec.StartupProbe} {
		if probe != nil {
			c.probes = append(c.probes, fmt.Sprint(portOf(pod, probe.HTTPGet.Port.String()), probe.HTTPGet.Path))
		}
	}
	for _, mount := range spec.VolumeMounts {
		for _, volume := range pod.Spec.Volumes {
			if volume.Name == mount.Name {
				m.mount(t, c, volume, mount.MountPath)
			}
		}
	}
	return c
}

func (m manifests) mount(t *testing.T, c *container, volume core.Volume, dir string) {
	if volume.Secret != nil {
		if mode := *volume.Secret.DefaultMode; mode != 0o440 {
			t.Errorf("%s: got the mode %o for a secret, want 440, which fsGroup can read", c.name, mode)
		}
		for name, data := range find[*core.Secret](t, m, volume.Secret.SecretName).Data {
			c.files[path.Join(dir, name)], c.secret[path.Join(dir, name)] = data, true
		}
		return
	}
	for name, text := range find[*core.ConfigMap](t, m, volume.ConfigMap.Name).Data {
		c.files[path.Join(dir, name)] = []byte(text)
	}
}
