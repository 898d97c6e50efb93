using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

/// <summary>On a node with room for everything.</summary>
public class ReadOnceTests
{
    private readonly SimMachine _machine = new(Enum.GetValues<BackendKind>(), new SimNode(0, 8 * GiB))
    {
        Settings = new() { ReadOncePaths = ["/data/once"] },
    };

    [Theory]
    [InlineData(600, 1, 500, false)]
    [InlineData(600, 1, 500, true)]
    [InlineData(1, 600, 500, false)]
    [InlineData(60, 1, 2, false)]
    [InlineData(1, 60, 2, false)]
    public void What_is_read_there_goes_at_any_rate_and_file_size(
        int fileMiB, int files, int mibPerSecond, bool usesPread)
    {
        (SimProcess reader, long peakBytes) = (_machine.Process(), 0);
        _machine.Run(1);
        _machine.Distort = _ => peakBytes = Math.Max(peakBytes, _machine.Node.CacheBytes);

        _machine.Do(mibPerSecond * MiB, Enumerable.Range(0, files)
            .Select(file => reader.Read(_machine.File($"once/{file}", fileMiB), usesPread: usesPread)));
        _machine.Run(2);

        Assert.InRange(peakBytes, 1, fileMiB * files * MiB / 5);
        Assert.Equal(0, _machine.Node.CacheBytes);
    }

    [Fact]
    public void Logs_stay_until_they_have_been_read_and_go_once_they_are_clean()
    {
        (SimProcess process, SimFile log) = (_machine.Process(), _machine.File("once/log", 0));
        _machine.Kernel.HasFlushers = false;
        _machine.Run(1);
        _machine.Do(5 * MiB, process.Write(log, 10), SimProcess.Pause(20));

        Assert.Equal(0, _machine.Do(5 * MiB, process.Read(log), SimProcess.Pause(20)));
        Assert.Equal((0, 0), (log.CachedMiB, log.Drains));
    }

    [Fact]
    public void A_file_elsewhere_is_not_even_opened()
    {
        SimFile other = _machine.File("in/other", 600);

        _machine.Do(500 * MiB, _machine.Process().Read(other));

        Assert.Equal((600, 0), (other.CachedMiB, other.Opens));
        Assert.Equal(["/data/once"], _machine.Mount.WatchedDirectories);
    }
}
