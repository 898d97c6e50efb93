using CsCheck;
using Pagetide.Bench.Tests;
using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

public class BoundsTests
{
    private static readonly CacheClock Start = new(default, 0, GiB);

    [Theory]
    [InlineData(0, 4096, 2 * MiB)]
    [InlineData(256 * MiB, 4096, 2 * MiB)]
    [InlineData(3 * GiB, 4096, 16 * MiB)]
    [InlineData(4 * TiB, 4096, 32 * MiB)]
    [InlineData(GiB, 65536, 32 * MiB)]
    public void Chunks_grow_with_memory_and_hold_whole_folios(long capacityBytes, int pageBytes, long chunkBytes) =>
        Assert.Equal(chunkBytes, StreamedFile.ChunkBytesFor(capacityBytes, pageBytes));

    [Fact]
    public void A_full_table_forgets_its_oldest_chunks()
    {
        ChunkTable table = Filled(new(int.MaxValue), ChunkTable.MaxChunks + 10);

        Assert.Equal(10, table.OldestCached?.Value.Index);
    }

    [Fact]
    public void Tables_share_one_allowance_and_give_it_back()
    {
        ChunkAllowance allowance = new(100);
        ChunkTable first = Filled(allowance, 150);
        Assert.Equal(50, first.OldestCached?.Value.Index);
        Assert.True(Filled(allowance, 10).IsEmpty);

        first.Forget(149);
        first.Clear();
        Assert.Equal(50, Filled(allowance, 150).OldestCached?.Value.Index);
    }

    [Fact]
    public void A_seek_across_a_petabyte_costs_few_probes()
    {
        StreamRig rig = new(1L << 30);
        SimDescriptor reader = rig.Open();
        reader.PositionMiB = (1L << 30) - 1;
        rig.Look();

        Assert.InRange(rig.Pages.Probes, 1, 5000);
    }

    [Fact]
    public void An_open_idle_file_is_soon_probed_only_lightly()
    {
        StreamRig rig = new(10_000);
        rig.Open();
        rig.Wait(1);
        int probes = rig.Pages.Probes;
        rig.Look();

        Assert.InRange(rig.Pages.Probes - probes, 1, 50);
    }

    [Fact]
    public void Whatever_is_done_to_a_file_no_more_is_counted_than_was_freed() =>
        Gen.Select(Gen.Int[0, 5], Gen.Long[0, 250]).Array[40].SampleSeeded(steps =>
        {
            StreamRig rig = new(2000) { Writeback = WritebackNeed.Start };
            SimDescriptor[] cursors = [rig.Open(), rig.Open(writes: true)];
            foreach ((int kind, long eighths) in steps)
            {
                Action step = kind switch
                {
                    0 or 1 => () => rig.Stream(cursors[kind], eighths),
                    2 or 3 => () => cursors[kind - 2].PositionMiB = 8 * eighths,
                    4 => () => rig.Truncate(8 * eighths),
                    _ => () => rig.ReadAt(8 * eighths, 100),
                };
                step();
                rig.Look();
                rig.Drop(64 * MiB);
            }

            Assert.InRange(rig.FreedBytes, 0, rig.ReadBytes + rig.WrittenBytes);
        }, count: 50);

    private static ChunkTable Filled(ChunkAllowance allowance, int chunks)
    {
        ChunkTable table = new(allowance);
        for (int index = 0; index < chunks; index++)
        {
            table.Set(index, default, Start);
        }

        return table;
    }
}
