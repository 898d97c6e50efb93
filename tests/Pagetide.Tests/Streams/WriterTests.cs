using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

public class WriterTests
{
    private readonly StreamRig _rig = new(0) { Writeback = WritebackNeed.Start };

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Output_is_written_back_behind_the_writer_and_freed_once_clean(bool showsDirtyPages)
    {
        _rig.Pages.ShowsDirtyPages = showsDirtyPages;
        _rig.Stream(_rig.Open(writes: true), 3000);

        Assert.InRange(_rig.Pages.WrittenBackBytes, 2900 * MiB, 3000 * MiB);
        Assert.InRange(_rig.Pages.CachedBytes, 1, 256 * MiB);
        Assert.Equal(0, _rig.Pages.Drains);
    }

    [Fact]
    public void A_duplicated_descriptor_is_not_a_rewrite()
    {
        var (first, copy) = (_rig.Open(writes: true), _rig.Open(writes: true));
        for (var position = 10; position <= 500; position += 10)
        {
            copy.PositionMiB = position;
            _rig.Advance(first, 10);
            _rig.Look();
        }

        Assert.InRange(_rig.Pages.WrittenBackBytes, 400 * MiB, 500 * MiB);
    }

    [Fact]
    public void Output_is_left_alone_while_there_is_room()
    {
        _rig.Writeback = WritebackNeed.None;
        _rig.Stream(_rig.Open(writes: true), 800);

        Assert.Equal((0, 0), (_rig.Pages.WrittenBackBytes, _rig.Drop()));
    }

    [Fact]
    public void A_small_file_is_never_written_back()
    {
        _rig.Stream(_rig.Open(writes: true), 12);
        _rig.Wait(25);

        Assert.Equal(0, _rig.Pages.WrittenBackBytes);
    }

    [Fact]
    public void A_young_file_waits_in_case_it_is_scratch()
    {
        _rig.Writeback = WritebackNeed.Keep;
        _rig.Stream(_rig.Open(writes: true), 200);
        _rig.Wait(5);
        Assert.Equal(0, _rig.Pages.WrittenBackBytes);

        _rig.Wait(25);
        Assert.Equal(200 * MiB, _rig.Pages.WrittenBackBytes);
    }

    [Fact]
    public void A_backlog_is_written_back_evenly()
    {
        _rig.Writeback = WritebackNeed.None;
        SimDescriptor writer = _rig.Open(writes: true);
        _rig.Stream(writer, 800);
        _rig.Writeback = WritebackNeed.Start;
        _rig.Stream(writer, 80);

        Assert.InRange(_rig.Pages.WrittenBackBytes, 81 * MiB, 400 * MiB);
    }

    [Fact]
    public void Once_the_flushers_are_no_threat_the_disk_gets_little_more_than_the_writer_writes()
    {
        _rig.Writeback = WritebackNeed.None;
        SimDescriptor writer = _rig.Open(writes: true);
        _rig.Stream(writer, 800);
        _rig.Writeback = WritebackNeed.Start;
        _rig.Stream(writer, 80);
        long hurriedBytes = _rig.Pages.WrittenBackBytes;

        _rig.Writeback = WritebackNeed.Keep;
        _rig.Stream(writer, 800);

        Assert.InRange(_rig.Pages.WrittenBackBytes - hurriedBytes, 801 * MiB, 1000 * MiB);
    }

    [Fact]
    public void A_range_that_is_rewritten_goes_to_disk_at_most_once()
    {
        SimDescriptor writer = _rig.Open(writes: true);
        for (int pass = 0; pass < 10; pass++)
        {
            writer.PositionMiB = 0;
            _rig.Stream(writer, 256);
        }

        Assert.InRange(_rig.Pages.WrittenBackBytes, 0, 256 * MiB);
    }

    [Fact]
    public void A_writer_that_revisits_its_header_is_still_a_stream()
    {
        SimDescriptor writer = _rig.Open(writes: true);
        for (long end = 0; end < 2000; end += 200)
        {
            writer.PositionMiB = end;
            _rig.Stream(writer, 200);
            writer.PositionMiB = 0;
            _rig.Stream(writer, 1);
        }

        Assert.InRange(_rig.Pages.WrittenBackBytes, 1800 * MiB, 2100 * MiB);
    }

    [Fact]
    public void Pages_under_writeback_are_not_dropped_until_the_disk_has_them()
    {
        _rig.IsDiskStalled = true;
        _rig.Stream(_rig.Open(writes: true), 504);
        _rig.Wait(1);
        Assert.Equal((0, 0), (_rig.Drop(), _rig.Pages.Drops));

        _rig.IsDiskStalled = false;
        _rig.Look();
        Assert.True(_rig.Drop() > 400 * MiB);
    }

    [Fact]
    public void A_stalled_disk_on_an_old_kernel_costs_few_drains_and_its_pages_go_in_the_end()
    {
        (_rig.IsDiskStalled, _rig.Pages.ShowsDirtyPages) = (true, false);
        _rig.Stream(_rig.Open(writes: true), 1200);
        _rig.Wait(10);
        Assert.InRange(_rig.Pages.Drains, 1, 500);

        _rig.IsDiskStalled = false;
        _rig.Wait(2);
        _rig.DropAll();
        Assert.InRange(_rig.Pages.CachedBytes, 0, 32 * MiB);
    }

    [Fact]
    public void What_the_kernel_wrote_back_can_be_dropped()
    {
        _rig.Writeback = WritebackNeed.None;
        _rig.Stream(_rig.Open(writes: true), 504);
        _rig.Pages.Dirty.Clear();
        _rig.Look();

        Assert.True(_rig.Drop() > 400 * MiB);
    }
}
