package metrics

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/picket-ha/picket/internal/overview"
	"github.com/picket-ha/picket/internal/testkit"
)

func TestSurfaceOfMetrics(t *testing.T) {
	var p, other overview.Process
	fill(reflect.ValueOf(&p).Elem())
	fill(reflect.ValueOf(&other).Elem())
	// Some metrics exist only for one kind of group, or only for a replica.
	formed := other.Groups[0]
	formed.Name, formed.Kind, formed.Members[0].Master = "formed", overview.Formed, false
	p.Groups[0].Kind = overview.Watched
	p.Groups = append(p.Groups, formed)

	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(func() overview.Process { return p }))
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, family := range families {
		var labels []string
		for _, label := range family.GetMetric()[0].GetLabel() {
			labels = append(labels, label.GetName())
		}
		names = append(names, fmt.Sprintf("%s{%s} %s", family.GetName(), strings.Join(labels, ","), strings.ToLower(family.GetType().String())))
	}
	testkit.KeepsPromise(t, "metrics", names)
}

// fill leaves nothing empty, so that no metric is left out for want of a value.
func fill(v reflect.Value) {
	switch {
	case !v.CanSet():
	case v.CanInt():
		v.SetInt(1)
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.String:
		v.SetString("x")
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem())
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0))
	case v.Kind() == reflect.Map:
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		fill(key)
		fill(value)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, value)
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i))
		}
	}
}
