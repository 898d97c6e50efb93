using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

public class WriterTests
{
    private const long Rate = 300 * MiB;

    [Theory]
    [InlineData(0, true)]
    [InlineData(300, true)]
    [InlineData(3000, false)]
    public void Without_a_limit_a_writer_or_a_copy_is_left_to_kswapd_and_a_readers_log_is_not(int readMiB, bool isLeft)
    {
        SimMachine machine = new(Enum.GetValues<BackendKind>(), new SimNode(0, 2 * GiB).Filled());
        machine.Write(Rate);
        machine.Stream(readMiB * MiB);
        machine.Run(3);

        Assert.Equal((isLeft, isLeft), (machine.FreedBytes == 0, machine.Reason == ReasonCode.Writes));
        Assert.Equal(0, machine.Controller.Files.Total.WritebackBytes);
    }

    [Theory]
    [InlineData(true, 3000)]
    [InlineData(true, 8)]
    [InlineData(false, 3000)]
    [InlineData(false, 8)]
    public void Under_a_limit_output_is_written_early_so_that_the_writer_never_stalls(bool hasKernel, int fileMiB)
    {
        (SimMachine stock, SimJob stockJob) = WriteUnderLimit(new() { DryRun = true }, hasKernel, fileMiB);
        (SimMachine machine, SimJob job) = WriteUnderLimit(new(), hasKernel, fileMiB);

        Assert.NotEqual(0, stock.Kernel.WriterStalls);
        Assert.Equal(0, machine.Kernel.WriterStalls);
        Assert.InRange(job.Overflows, 0, stockJob.Overflows / 10);
    }

    [Fact]
    public void Output_that_began_just_before_pagetide_did_is_dropped_from_its_start()
    {
        (SimMachine machine, SimJob job) = Boot(new(), hasKernel: false);
        machine.IsDaemonStopped = true;
        Workload writer = machine.Start(Rate, machine.Process(job).Write(machine.File("out/early", 0), 1000));
        machine.Run(0.35);
        machine.IsDaemonStopped = false;

        machine.RunUntil(() => writer.HasStopped);

        Assert.Equal(0, job.Overflows);
    }

    [Fact]
    public void One_setting_turns_early_writeback_off()
    {
        (SimMachine machine, _) = WriteUnderLimit(new() { Tuning = new() { Writeback = false } }, true, 3000);

        Assert.Equal(0, machine.Controller.Files.Total.WritebackBytes);
    }

    [Theory]
    [InlineData(300, false)]
    [InlineData(1000, true)]
    public void Output_that_fits_and_scratch_that_is_deleted_are_not_written(int sizeMiB, bool isDeleted)
    {
        (SimMachine machine, SimJob job) = Boot(new(), hasKernel: true);
        SimFile output = machine.File("out/scratch", 0);
        output.IsDeleted = isDeleted;

        machine.Do(Rate, machine.Process(job).Write(output, sizeMiB));

        Assert.Equal(0, machine.Controller.Files.Total.WritebackBytes);
    }

    private static (SimMachine, SimJob) Boot(Settings settings, bool hasKernel)
    {
        SimMachine machine = new(
            hasKernel ? [BackendKind.Cgroup, BackendKind.Files] : [BackendKind.Files], new SimNode(0, 64 * GiB));
        (machine.Settings, machine.Kernel.HasFlushers) = (settings, false);
        return (machine, machine.Add(new(512 * MiB) { IsV1 = true }));
    }

    private static (SimMachine, SimJob) WriteUnderLimit(Settings settings, bool hasKernel, int fileMiB)
    {
        (SimMachine machine, SimJob job) = Boot(settings, hasKernel);
        SimProcess writer = machine.Process(job);
        machine.Do(
            Rate,
            Enumerable.Range(0, 3000 / fileMiB).Select(file => writer.Write(machine.File($"out/{file}", 0), fileMiB)));
        return (machine, job);
    }
}
