using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Groups;

public class GroupTableTests
{
    private const string Job = "/slurm/uid_1000/job_7";
    private const string Step = Job + "/step_0";
    private const string Cap = "PAGETIDE_CACHE_LIMIT=64M";

    [Theory]
    [InlineData(512, 0, Job)]
    [InlineData(256, 0, $"{Job} {Step}")]
    [InlineData(512, 512, $"{Job} {Step}")]
    public void A_step_with_its_jobs_limit_is_freed_with_it_unless_it_is_protected(
        long limitMiB, long minMiB, string pools)
    {
        FakeGroups groups = new() { [Job] = new() { LimitBytes = 512 * MiB } };
        groups[Step] = new() { LimitBytes = limitMiB * MiB, MinBytes = minMiB * MiB };
        groups.ReadAll();

        groups[Job] = groups[Job] with { CacheBytes = 100 * MiB };
        groups[Step] = groups[Step] with { CacheBytes = 100 * MiB };

        Assert.Equal(pools, string.Join(' ', groups.ReadAll().Controller.Pools.Select(pool => pool.Id.Name)));
    }

    [Fact]
    public void A_group_that_is_made_again_under_its_name_is_another()
    {
        GroupTable table = new();
        table.List([new("/a.scope", 1), new("/a.scope/b", 2)], default);
        Group first = table.Nearest("/a.scope");

        table.List([new("/a.scope", 3)], default);

        Assert.Equal((first, 3L), (Assert.Single(table.Ended).Group, Assert.Single(table.All).Inode));
    }

    [Fact]
    public void Idle_caps_cost_few_readings_beside_other_io_and_one_that_starts_is_found_at_once()
    {
        FakeGroups groups = new() { ["/other"] = new(), ["/batch"] = new() };
        groups.Settings = new() { CacheLimits = [new("/batch/*", Amount.OfBytes(64 * MiB))] };
        Enumerable.Range(0, 300).ToList().ForEach(job => groups[$"/batch/{job}"] = new());
        groups.ReadAll();
        void Stream(int ticks) => Enumerable.Range(0, ticks).ToList().ForEach(_ =>
        {
            groups["/other"] = new() { CacheBytes = groups["/other"].CacheBytes + (2 * MiB) };
            groups.Tick(isCacheMoving: true);
        });
        Stream(ticks: 40);
        int readings = groups.Readings;

        Stream(ticks: 400);
        Assert.InRange((groups.Readings - readings) / 10, 1, 120);
        groups["/batch"] = groups["/batch/299"] = new() { CacheBytes = 100 * MiB, ColdBytes = 100 * MiB };
        Stream(ticks: 1);

        Assert.Equal("/batch/299", Assert.Single(groups.Controller.Result.Reclaims).Pool.Name);
    }

    [Theory]
    [InlineData("/", "")]
    [InlineData("/system.slice", "")]
    [InlineData("/kubepods/burstable", "")]
    [InlineData("/slurm/uid_1000", "")]
    [InlineData(Step, Job)]
    [InlineData("/podcast", "/podcast")]
    public void The_variable_never_binds_a_group_that_holds_several_jobs(string group, string capped)
    {
        FakeGroups groups = [];

        groups.See(group, Cap);
        groups.Table.Take(new(group, [FakeGroups.Process(1, 0, group, Cap)]), default);

        Assert.Equal(
            capped, string.Concat(groups.Table.All.Where(each => each.CapBytes > 0).Select(each => each.Path)));
        Assert.Equal(capped == "" ? 1 : 0, groups.Table.Rules.Complaints.Count);
    }

    [Theory]
    [InlineData("/batch", 2, true)]
    [InlineData("/batch", 9, false)]
    [InlineData("/session-1.scope", 2, false)]
    public void It_binds_a_group_with_only_the_job_its_children_and_its_launcher(string group, int parent, bool binds)
    {
        FakeGroups groups = [];
        groups.See(group, Cap, process: 2);

        groups.Table.Take(
            new(group, [FakeGroups.Process(1, 0, group), FakeGroups.Process(2, 1, group, Cap),
                FakeGroups.Process(3, parent, group)]),
            default);

        Assert.Equal(binds, groups.Table.Nearest(group).CapBytes is not null);
    }

    [Theory]
    [InlineData("/system.slice", true)]
    [InlineData("/system.slice/db.service", true)]
    [InlineData("/system.slice/web.service", false)]
    public void A_cap_spares_an_excluded_group_below_it(string group, bool isSpared)
    {
        FakeGroups groups = new() { ["/system.slice/db.service"] = new(), ["/system.slice/web.service"] = new() };
        groups.Settings =
            new() { ExcludedCgroups = ["/*/db.service"], CacheLimits = [new(group, Amount.OfBytes(GiB))] };

        Assert.Equal(isSpared, groups.ReadAll().Table.Nearest(group).CapBytes is null);
    }

    [Theory]
    [InlineData(false, true)]
    [InlineData(true, false)]
    public void One_process_opts_its_job_out_and_a_shared_limit_is_served_only_for_others(bool hasOther, bool isAlone)
    {
        const string Other = "/slurm/uid_1000/job_8";
        FakeGroups groups = new() { [Job] = new(), [Step] = new(), [Other] = new() };
        groups.ReadAll();
        groups[Job] = new() { CacheBytes = 100 * MiB };
        groups[Other] = new() { CacheBytes = hasOther ? 100 * MiB : 0 };

        groups.See(Step, "", process: 1);
        groups.See(Step, "PAGETIDE_OFF=1", process: 2);
        groups.ReadAll();

        Assert.True(groups.Table.Nearest(Job).IsLeftAlone(groups.Now));
        Assert.False(groups.Table.Nearest(Other).IsLeftAlone(groups.Now));
        Assert.Equal(isAlone, groups.Table.Nearest("/slurm/uid_1000").IsLeftAlone(groups.Now));
        Assert.Equal("excluded", groups.RecordOf(Job).Reason);
    }

    [Fact]
    public void Pools_past_the_bound_wait_until_others_are_idle()
    {
        FakeGroups groups = [];
        Enumerable.Range(0, 300).ToList().ForEach(job => groups[$"/job{job}"] = new() { LimitBytes = GiB });
        Enumerable.Range(0, 10).ToList()
            .ForEach(_ => groups.Table.List([.. groups.Keys.Select(path => new GroupEntry(path, 1))], default));
        void Run(int ticks) => Enumerable.Range(0, ticks).ToList().ForEach(_ => groups.Tick(isCacheMoving: true));
        Run(ticks: 20);

        groups.Keys.ToList().ForEach(path => groups[path] = groups[path] with { CacheBytes = 4 * MiB });
        Run(ticks: 60);
        Assert.Equal(GroupTable.MaxPools, groups.Controller.Pools.Count);
        Run(ticks: 600);
        groups["/job299"] = groups["/job299"] with { CacheBytes = 8 * MiB };
        Run(ticks: 40);

        Assert.Equal("/job299", Assert.Single(groups.Controller.Pools).Id.Name);
    }

    [Fact]
    public void A_helper_takes_no_cap_from_another_command_in_its_group()
    {
        FakeGroups groups = new(isHelper: true) { ["/a.scope"] = new() };

        groups.ReadAll().Table.Take(new("/a.scope", [FakeGroups.Process(9, 0, "/a.scope", Cap)]), groups.Now);

        Assert.Null(groups.Table.Nearest("/a.scope").Claim);
    }

    [Fact]
    public void A_cap_returns_when_the_excluded_group_below_it_has_gone()
    {
        FakeGroups groups = new() { ["/a"] = new(), ["/a/db"] = new() };
        groups.Settings = new() { ExcludedCgroups = ["/a/db"], CacheLimits = [new("/a", Amount.OfBytes(GiB))] };
        Assert.Null(groups.ReadAll().Table.Nearest("/a").CapBytes);

        groups.Remove("/a/db");

        Assert.Equal(GiB, groups.ReadAll().Table.Nearest("/a").CapBytes);
    }

    [Fact]
    public void An_idle_group_is_read_again_before_it_is_asked_for_more()
    {
        FakeGroups groups = new() { ["/x.service"] = new(), ["/x.service/a"] = new() { CacheBytes = 70 * MiB } };
        groups.ReadAll().Settings = new() { CacheLimits = [new("/x.service/a", Amount.OfBytes(64 * MiB))] };
        groups.Tick(isCacheMoving: true);
        Assert.Single(groups.Controller.Result.Reclaims);

        groups["/x.service/a"] = new() { CacheBytes = 60 * MiB };
        groups.Tick(isCacheMoving: true);

        Assert.Equal(60 * MiB, groups.Table.Nearest("/x.service/a").Sample.CacheBytes);
    }

    [Fact]
    public void A_job_ends_although_a_limit_has_since_been_set_above_it()
    {
        FakeGroups groups = new() { ["/batch"] = new(), ["/batch/a"] = new() { LimitBytes = GiB } };
        groups.ReadAll()["/batch"] = new() { LimitBytes = 2 * GiB };
        groups.ReadAll().Remove("/batch/a");

        Assert.Equal("/batch/a", Assert.Single(groups.ReadAll().Table.Ended).Group.Path);
    }

    [Fact]
    public void A_new_group_with_the_same_name_does_not_undo_the_old_ones_counts()
    {
        FakeGroups groups = new() { ["/a.scope"] = new() { IsV2 = true, EvictedBytes = GiB, RefaultBytes = MiB } };
        groups.ReadAll()["/a.scope"] = new() { IsV2 = true, EvictedBytes = 0, RefaultBytes = 0 };

        Assert.Equal(MiB, groups.ReadAll().Table.Nearest("/a.scope").Sample.RefaultBytes);
    }

    [Fact]
    public void A_busy_group_stays_when_a_walk_has_had_to_leave_it_out()
    {
        FakeGroups groups = new() { ["/a.scope"] = new() };
        groups.ReadAll()["/a.scope"] = new() { CacheBytes = GiB };

        groups.ReadAll().Table.List([], groups.Now, group => group.Exists(groups));

        Assert.Empty(groups.Table.Ended);
    }
}
