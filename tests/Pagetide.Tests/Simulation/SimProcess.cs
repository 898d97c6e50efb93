using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Simulation;

/// <summary>A descriptor that a simulated process holds.</summary>
internal sealed class SimDescriptor(SimProcess process, int fd, SimFile file, Access access)
{
    public SimProcess Process => process;

    public int Fd => fd;

    public SimFile File => file;

    public Access Access => access;

    public long PositionMiB { get; set; }
}

/// <summary>A process's I/O as scripts, each step of which touches one MiB and gives its block.</summary>
internal sealed class SimProcess(int id, SimMount mount, SimKernel kernel, SimNode home, SimJob? job)
{
    public int Id => id;

    public SimJob? Job => job;

    public SimProcess? Parent { get; set; }

    /// <summary>As under numactl --membind.</summary>
    public bool IsBound { get; set; }

    public int[]? BoundNodes => IsBound ? [home.Id.Node] : null;

    public ProcessIo Io { get; private set; } = new(1, 0);

    /// <summary>Opens the file, reads a stretch or all of it, and closes it.</summary>
    public IEnumerable<Block> Read(SimFile file, long firstMiB = 0, long? countMiB = null, bool usesPread = false)
    {
        SimDescriptor descriptor = mount.Open(this, file, Access.Read);
        foreach (Block block in Read(descriptor, firstMiB, countMiB ?? file.SizeMiB - firstMiB, usesPread))
        {
            yield return block;
        }

        mount.Close(descriptor);
    }

    public IEnumerable<Block> Read(SimDescriptor descriptor, long firstMiB, long countMiB, bool usesPread = false)
    {
        for (long page = firstMiB; page < firstMiB + countMiB; page++)
        {
            Block block = descriptor.File.BlockAt(page);
            kernel.Read(block, home, job, IsBound);
            descriptor.PositionMiB = usesPread ? descriptor.PositionMiB : page + 1;
            Count(new(MiB, 0));
            yield return block;
        }
    }

    /// <summary>Appends to the file, and closes it.</summary>
    public IEnumerable<Block> Write(SimFile file, long countMiB)
    {
        SimDescriptor descriptor = mount.Open(this, file, Access.Write);
        for (long end = file.SizeMiB + countMiB; file.SizeMiB < end;)
        {
            Block block = file.BlockAt(file.SizeMiB);
            if (kernel.TryWrite(block, home, job))
            {
                (descriptor.PositionMiB, file.WasWritten) = (++file.SizeMiB, true);
                Count(new(0, MiB));
            }

            yield return block;
        }

        mount.Close(descriptor);
    }

    /// <summary>Computes for as long as that much I/O would take.</summary>
    public static IEnumerable<Block> Pause(int steps) => Enumerable.Repeat<Block>(null!, steps);

    private void Count(ProcessIo io)
    {
        Io = new(Io.ReadBytes + io.ReadBytes, Io.WrittenBytes + io.WrittenBytes);
        Parent?.Count(io);
    }
}
