using Pagetide.Tests.Kernel;
using static Pagetide.Tests.Kernel.FakeTree;

namespace Pagetide.Tests.Jobs;

public class ContainerTests
{
    private const string Id = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";
    private const string Slices = "/kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod1_2.slice";

    [Theory]
    [InlineData($"{Slices}/cri-containerd-{Id}.scope", "")]
    [InlineData($"{Slices}/crio-{Id}.scope", "/container")]
    [InlineData($"/kubepods/burstable/pod1-2/{Id}", "")]
    [InlineData($"/kubepods/pod12/crio-{Id}", "")]
    [InlineData($"/machine.slice/libpod-{Id}.scope", "/container")]
    public void A_container_is_one_job_under_each_runtime_and_cgroup_driver(string group, string below)
    {
        Groups.FakeGroups groups = [];

        groups.See(group + below, "PAGETIDE_CACHE_LIMIT=1G");

        Assert.Equal((Id, Units.GiB), (JobKinds.ContainerIdOf(group), groups.Table.Nearest(group).CapBytes));
        Assert.True(JobKinds.HoldsJobs(Path.GetDirectoryName(group)));
    }

    [Fact]
    public void One_users_groups_cannot_fill_the_table_of_jobs()
    {
        using FakeTree tree = new() { [$"{Cgroups}/system.slice/slurmstepd.scope/job_7/"] = "" };
        foreach (int i in Enumerable.Range(0, 100))
        {
            tree[$"{Cgroups}/user.slice/user-9.slice/user@9.service/user@{i}.service/{i}.scope/"] = "";
        }

        var groups = new CgroupTree(tree.PathOf(Cgroups), true).Walk().ConvertAll(group => group.Path);

        Assert.Contains("/system.slice/slurmstepd.scope/job_7", groups);
        Assert.Equal(GroupTable.MaxGroupsOfUser, groups.Count(group => group.Contains("user@9.service/")));
    }

    [Fact]
    public void Names_come_from_the_kubelets_links_dockers_file_and_podmans_monitor()
    {
        using FakeTree tree = new()
        {
            [$"var/log/containers/other_ml_main-{Id.Replace('0', 'f')}.log"] = "",
            [$"var/log/containers/train-0.a_ml_side-car-{Id}.log"] = "",
            [$"var/lib/docker/containers/{Id}/config.v2.json"] = """{"Config":{"Name":"no"},"Name":"/web"}""",
            ["var/lib/docker/containers/bad/config.v2.json"] = """{"Name":"/w\ud800eb"}""",
        };

        Assert.Equal(new("ml", "train-0.a", "side-car"), ContainerNames.ReadPod(tree.Root, $"/kubepods/pod1/{Id}"));
        Assert.Equal("web", ContainerNames.ReadFromDocker(tree.Root, Id));
        Assert.Null(ContainerNames.ReadFromDocker(tree.Root, "bad"));
        Assert.Equal("db", JobKinds.NameFromConmon($"conmon\0-c\0{Id}\0-n\0db\0", Id));
        Assert.Null(PodName.OfLog($"a\"}}_ml_main-{Id}.log", Id));
    }

    [Fact]
    public void The_shared_pool_is_not_taken_for_a_job_and_changes_are_followed()
    {
        using FakeTree tree = new() { [$"{Cgroups}/cgroup.controllers"] = "cpuset memory\n" };
        JobCpusets cpusets = new(tree.Root);
        string AllocatedWith(string pool, string first, string second)
        {
            foreach ((string group, string cpus) in new[]
            {
                ("", "0-7"), ("kubepods", "0-7"), ("kubepods/burstable", "0-7"), ("kubepods/burstable/pod1", "0-7"),
                ("kubepods/pod2", "0-7"), ("kubepods/pod3", "0-7"), ($"kubepods/burstable/pod1/{Id}", pool),
                ($"kubepods/pod2/{Id}", first), ($"kubepods/pod3/{Id}", second),
            })
            {
                tree[$"{Cgroups}/{group}/cpuset.cpus.effective"] = cpus;
                tree[$"{Cgroups}/{group}/cgroup.subtree_control"] = "cpuset memory\n";
            }

            return cpusets.Read().Allocated.ToString();
        }

        Assert.Equal("6-7", AllocatedWith("0-5", "6-7", "0-5"));
        Assert.Equal("2-7", AllocatedWith("0-1", "6-7", "2-5"));
    }

    [Theory]
    [InlineData("reserved-cpus", "kubelet\0--v=2\0--reserved-cpus=0-1,8\0")]
    [InlineData("reserved-cpus", "kubelet\0--reserved-cpus\00-1,8\0")]
    [InlineData("reservedSystemCPUs", "# reservedSystemCPUs: 5\r\nreservedSystemCPUs: '0-1,8' # why\r\n")]
    [InlineData("reservedSystemCPUs", "{\n  \"reservedSystemCPUs\": \"0-1,8\",\n")]
    public void The_kubelets_reserved_cpus_are_read_from_a_flag_yaml_or_json(string name, string text) =>
        Assert.Equal("0-1,8", Kubelet.ValueOf(name, text));

    [Theory]
    [InlineData("kubelet", "--config /k.yaml", "1")]
    [InlineData("kubelet", "--config=/k.yaml --config-dir=/k.d", "3")]
    [InlineData("kubelet", "--config-dir /k.d --reserved-cpus=4", "4")]
    [InlineData("k3s-agent", "", "5")]
    [InlineData("k3s-server", "", "6-7", "etc/rancher/k3s/config.yaml", "kubelet-arg:\n  - \"reserved-cpus=6-7\"\n")]
    [InlineData("k3s-server", "", "8", "etc/systemd/system/k3s.service", "\t'--kubelet-arg=reserved-cpus=8' \\\n")]
    public void The_last_setting_of_reserved_cpus_counts(
        string program, string flags, string cpus, string file = "other", string text = "")
    {
        using FakeTree tree = new()
        {
            ["k.yaml"] = "reservedSystemCPUs: 1",
            ["k.d/10-site.conf"] = "reservedSystemCPUs: 2",
            ["k.d/20-node/cpus.conf"] = "reservedSystemCPUs: 3",
            ["k.d/30-other.conf"] = "maxPods: 9",
            ["k.d/40-old.conf.bak"] = "reservedSystemCPUs: 9",
            ["var/lib/rancher/k3s/agent/etc/kubelet.conf.d/10-cpus.conf"] = "reservedSystemCPUs: 5",
            [file] = text,
        };

        Assert.Equal(cpus, Kubelet.ReadReservedCpus(program, flags, tree.Root.PathOf("")).ToString());
    }

    [Theory]
    [InlineData("ml-prod", 64 * Units.MiB)]
    [InlineData("web", null)]
    [InlineData("", null)]
    public void A_namespaces_cap_binds_each_of_its_containers(string space, long? capBytes)
    {
        string container = $"/kubepods/burstable/pod1/{Id}";
        Settings settings = new ConfigFile("site.toml", "[cache-limit]\n'namespace: ml-*' = '64M'").Parse();
        Groups.FakeGroups groups = new() { [container] = new(), Settings = settings };
        groups.ReadAll();

        groups.Table.Take(new(container, []) { Namespace = space }, default);

        Assert.Equal([null, null, null, capBytes], groups.Table.All.Select(group => group.CapBytes));
    }

    [Theory]
    [InlineData("[cache-limit]\n\"/a.slice/*\" = \"2G\"\n'/b/' = '25 %'")]
    [InlineData("cache_limit = { \"/a.slice/*\" = 2147483648, \"/b\" = \"25%\" }")]
    public void Caps_are_read_from_the_configuration(string text) => Assert.Equal(
        [new("/a.slice/*", Amount.OfBytes(2 * Units.GiB)), new CacheLimit("/b", Amount.OfPercent(25))],
        new ConfigFile("site.toml", text).Parse().CacheLimits);

    [Theory]
    [InlineData("\"/a\" = 512", "at least 1M")]
    [InlineData("\"/\" = \"1G\"", "below the root")]
    [InlineData("\"namespace:\" = \"1G\"", "namespace:ml")]
    [InlineData("\"namespace:ml/pod\" = \"1G\"", "namespace:ml")]
    [InlineData("batch = \"1G\"", "below the root")]
    [InlineData("\"/a\" = \"1G\"\n\"/a/\" = \"2G\"", "set twice")]
    [InlineData("dry-run = true", "at the top of the file")]
    public void A_bad_cap_is_refused_with_its_fix(string line, string fix) => Assert.Contains(
        fix, Assert.Throws<Failure>(() => new ConfigFile("site.toml", $"[cache-limit]\n{line}").Parse()).Message);
}
