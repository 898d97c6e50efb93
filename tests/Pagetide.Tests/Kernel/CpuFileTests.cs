using System.Text;
using static Pagetide.Tests.Kernel.FakeTree;

namespace Pagetide.Tests.Kernel;

public class CpuFileTests
{
    [Fact]
    public void Slurm_on_v1_gives_its_running_jobs_and_not_its_specialised_cores()
    {
        const string Slurm = $"{Cgroups}/cpuset/slurm";
        using FakeTree tree = new()
        {
            [$"{Cgroups}/cpuset/cpuset.cpus"] = "0-15\n",
            [$"{Slurm}/cpuset.cpus"] = "0-15\n",
            [$"{Slurm}/system/cpuset.cpus"] = "14-15\n",
            [$"{Slurm}/system/cgroup.procs"] = "700\n",
            [$"{Slurm}/uid_1000/cpuset.cpus"] = "0-3\n",
            [$"{Slurm}/uid_1000/job_7/cpuset.cpus"] = "0-3\n",
            [$"{Slurm}/uid_1000/job_7/step_0/cpuset.cpus"] = "0-1\n",
            [$"{Slurm}/uid_1000/job_7/step_0/cgroup.procs"] = "812\n",
            [$"{Slurm}/uid_1001/cpuset.cpus"] = "4-7\n",
            [$"{Slurm}/uid_1001/cgroup.procs"] = "",
        };

        Assert.Equal("0-3", new JobCpusets(tree.Root).Read().Allocated.ToString());
    }

    [Theory]
    [InlineData("slurmstepd.scope")]
    [InlineData("node01_slurmstepd.scope")]
    public void Slurm_on_v2_gives_its_running_jobs_and_not_its_specialised_cores(string scope)
    {
        using FakeTree tree = new() { [$"{Cgroups}/cgroup.controllers"] = "cpuset memory\n" };
        foreach ((string group, string cpus, int populated) in new[]
        {
            ("", "0-15", 1), ("user.slice", "14-15", 1), ("system.slice", "0-15", 1),
            ("system.slice/slurmd.service", "14-15", 1),
            ($"system.slice/{scope}", "0-15", 1), ($"system.slice/{scope}/system", "14-15", 1),
            ($"system.slice/{scope}/job_7", "0-3", 1), ($"system.slice/{scope}/job_8", "4-7", 0),
            ($"system.slice/{scope}/job_9", "8,10", 1),
        })
        {
            tree[$"{Cgroups}/{group}/cpuset.cpus.effective"] = cpus;
            tree[$"{Cgroups}/{group}/cgroup.events"] = $"populated {populated}\nfrozen 0\n";
            tree[$"{Cgroups}/{group}/cgroup.subtree_control"] = "cpuset memory\n";
        }

        Assert.Equal("0-3,8,10", new JobCpusets(tree.Root).Read().Allocated.ToString());
    }

    [Theory]
    [InlineData("0-3,64-67\n", "0-3,64-67")]
    [InlineData("0-1\n\0\0\0", "0-1")]
    [InlineData("\n", "")]
    [InlineData("          (null)\n", "")]
    [InlineData("0-99999\n", "")]
    public void A_CPU_list_is_read_as_the_kernel_writes_it(string text, string cpus)
    {
        using FakeTree tree = new() { ["list"] = text };

        Assert.Equal(cpus, CpuFiles.ReadList(tree.PathOf("list")).ToString());
    }

    [Fact]
    public void CPU_times_count_nice_as_user_interrupts_as_system_and_iowait_as_idle()
    {
        Assert.True(CpuFiles.TryParseTimes("cpu130 1 2 10 100 200 20 40 5000 1 0"u8, out int cpu, out var ticks));
        Assert.Equal((130, (3L, 70L, 300L)), (cpu, ticks));
    }

    [Theory]
    [InlineData("cpu  1 2 3 4 5 6 7 8")]
    [InlineData("cpu0 1 2 3")]
    [InlineData("cpu8192 1 2 3 4 5 6 7 8")]
    [InlineData("cpu-1 1 2 3 4 5 6 7 8")]
    [InlineData("intr 1 2 3 4 5 6 7 8")]
    public void Other_lines_of_proc_stat_give_no_times(string line) =>
        Assert.False(CpuFiles.TryParseTimes(Encoding.UTF8.GetBytes(line), out _, out _));

    [Fact]
    public void A_mask_is_written_in_words_from_the_highest() =>
        Assert.Equal("00000002,00000000,80000001", Confiner.ToHexMask(CpuSet.Of(0, 31, 65)));

    [Fact]
    public void A_record_of_confinement_holds_only_for_the_boot_that_made_it()
    {
        string record = BootJournal.Format(new Dictionary<string, string> { ["kswapd0"] = "0-3 1" });

        Assert.Equal(new("kswapd0", "0-3 1"), Assert.Single(BootJournal.Parse(record)));
        Assert.Null(BootJournal.Parse(record.Replace("boot ", "boot 0")));
    }
}
