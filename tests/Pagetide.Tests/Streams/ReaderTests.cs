using Pagetide.Tests.Simulation;
using static Pagetide.Core.Text.Units;

namespace Pagetide.Tests.Streams;

public class ReaderTests
{
    [Theory]
    [InlineData(1, false)]
    [InlineData(8, false)]
    [InlineData(50, false)]
    [InlineData(8, true)]
    public void A_file_larger_than_memory_is_dropped_behind_its_reader(long mibPerLook, bool isBlind)
    {
        StreamRig rig = new(4001) { Pages = { IsBlind = isBlind } };
        SimDescriptor reader = rig.Open();
        rig.Stream(reader, 4001, mibPerLook);
        rig.Close(reader);
        rig.Drop();

        Assert.InRange(rig.MaxCachedBytes, 1, 128 * MiB);
        Assert.Equal((4001 * MiB, 4001 * MiB, 0), (rig.ReadBytes, rig.FreedBytes, rig.Pages.CachedBytes));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(21)]
    public void At_each_look_a_lone_reader_is_caught_up_with_to_within_3_mib(long mibPerLook)
    {
        StreamRig rig = new(4001) { Pace = Pace.Normal };
        SimDescriptor reader = rig.Open();
        rig.Stream(reader, 420, mibPerLook);
        while (reader.PositionMiB < 3000)
        {
            rig.Stream(reader, mibPerLook, mibPerLook);
            Assert.InRange(rig.Pages.Cached.Min(), reader.PositionMiB - 3, reader.PositionMiB - 1);
        }

        Assert.Equal((rig.ReadBytes - rig.Pages.CachedBytes, 0), (rig.FreedBytes, rig.Pages.Drains));
    }

    [Theory]
    [InlineData("Boosted", 1024, 1953)]
    [InlineData("Boosted", 16384, 250)]
    [InlineData("Normal", 1024, 7812)]
    [InlineData("InStep", 1024, 750)]
    [InlineData("Throttled", 1024, null)]
    public void How_often_it_looks_depends_on_whose_time_that_takes(string pace, int mibPerSecond, int? microseconds)
    {
        Cursor reader = new();
        for (int second = 0; second < 3; second++)
        {
            reader.MoveTo(second * mibPerSecond * MiB, TimeSpan.FromSeconds(second));
        }

        TimeSpan? poll = StreamDropper.CloseBehindPoll(reader, Enum.Parse<Pace>(pace));
        Assert.Equal(microseconds, (int?)poll?.TotalMicroseconds);
    }

    [Fact]
    public void A_reader_that_starts_again_is_a_stream_once_it_is_well_past_its_first_try()
    {
        StreamRig rig = new(4001);
        SimDescriptor first = rig.Open();
        rig.Stream(first, 304);
        rig.Close(first);

        rig.Stream(rig.Open(), 4001);

        Assert.InRange(rig.MaxCachedBytes, 304 * MiB, 640 * MiB);
    }

    [Fact]
    public void A_file_that_fits_is_not_followed_closely()
    {
        StreamRig rig = new(900) { Pace = Pace.Normal };
        rig.Stream(rig.Open(), 900);

        Assert.Equal(900 * MiB, rig.Pages.CachedBytes);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    [InlineData(16)]
    public void Threads_that_pread_are_each_followed(int threads)
    {
        const long ShareMiB = 2000;
        StreamRig rig = new(threads * ShareMiB);
        rig.Open();
        for (long done = 0; done < ShareMiB - 8; done += 2)
        {
            for (int thread = 0; thread < threads; thread++)
            {
                rig.ReadAt((thread * ShareMiB) + done, 2);
            }

            rig.Look();
        }

        Assert.InRange(rig.MaxCachedBytes, 1, (threads + 1) * 96 * MiB);
        Assert.InRange(rig.ReadBytes, 1, threads * ShareMiB * MiB);
    }

    [Fact]
    public void Data_is_dropped_only_behind_the_slower_of_two_readers()
    {
        StreamRig rig = new(4000) { Pace = Pace.Normal };
        (SimDescriptor fast, SimDescriptor slow) = (rig.Open(), rig.Open());
        for (int look = 0; look < 400; look++)
        {
            rig.Advance(fast, 10);
            rig.Advance(slow, 9);
            rig.Look();
        }

        Assert.Equal(4000 * MiB, rig.ReadBytes);
        Assert.InRange(rig.Pages.CachedBytes, 400 * MiB, 450 * MiB);
    }

    [Fact]
    public void A_reader_that_has_stopped_does_not_hold_the_stream_in_memory()
    {
        StreamRig rig = new(8000);
        (SimDescriptor fast, SimDescriptor stopped) = (rig.Open(), rig.Open());
        rig.Stream(stopped, 40);
        rig.Stream(fast, 8000);

        Assert.InRange(rig.MaxCachedBytes, 1, StreamRig.CapacityBytes * 3 / 4);
    }

    [Fact]
    public void A_file_that_fits_stays_until_headroom_is_needed_and_then_goes_oldest_first()
    {
        StreamRig rig = new(512);
        rig.Stream(rig.Open(), 512);
        Assert.Equal(512 * MiB, rig.Pages.CachedBytes);
        Assert.False(rig.Candidate?.IsSpent);

        Assert.Equal(64 * MiB, rig.Drop(64 * MiB));
        Assert.Equal((64, 448), (rig.Pages.Cached.Min(), rig.Pages.Cached.Count));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_file_that_is_read_again_is_left_alone(bool isBlind)
    {
        StreamRig rig = new(512) { Pages = { IsBlind = isBlind } };
        for (int pass = 0; pass < 3; pass++)
        {
            SimDescriptor reader = rig.Open();
            rig.Stream(reader, 512);
            rig.Close(reader);
        }

        Assert.Equal(0, rig.Drop());

        rig.Wait(60);
        Assert.Equal(512 * MiB, rig.Drop());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Dropped_data_that_is_read_again_counts_as_missed_even_if_no_look_saw_the_reader(bool isSeen)
    {
        StreamRig rig = new(512);
        SimDescriptor first = rig.Open();
        rig.Stream(first, 512);
        rig.Close(first);
        rig.Drop(64 * MiB);
        rig.Look();
        Assert.Equal(0, rig.Summary.Total.MissedBytes);

        if (isSeen)
        {
            rig.Stream(rig.Open(), 512);
        }
        else
        {
            rig.ReadAt(0, 512);
            rig.Look();
        }

        Assert.Equal(64 * MiB, rig.Summary.Total.MissedBytes);
        Assert.Equal(0, rig.Drop());
    }

    [Fact]
    public void A_file_shorter_than_the_look_ahead_is_a_stream_too()
    {
        StreamRig rig = new(48);
        SimDescriptor reader = rig.Open();
        rig.Stream(reader, 48);
        rig.Close(reader);

        Assert.Equal(48 * MiB, rig.Drop());
    }

    [Theory]
    [InlineData(48)]
    [InlineData(512)]
    public void A_file_that_was_already_cached_is_somebody_elses(long sizeMiB)
    {
        StreamRig rig = new(sizeMiB);
        rig.ReadAt(0, sizeMiB);
        rig.Stream(rig.Open(), sizeMiB);

        Assert.Equal(0, rig.Drop());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_loop_over_part_of_a_huge_file_is_served_from_cache_from_the_third_pass(bool usesPread)
    {
        StreamRig rig = new(100_000);
        SimDescriptor reader = rig.Open();
        long afterTwoBytes = 0;
        for (int pass = 0; pass < 40; pass++)
        {
            afterTwoBytes = pass == 2 ? rig.ReadBytes : afterTwoBytes;
            for (long position = 0; position < 600; position += 8)
            {
                rig.ReadAt(position, 8);
                reader.PositionMiB = usesPread ? 0 : position + 8;
                rig.Look();
            }
        }

        Assert.InRange(rig.ReadBytes - afterTwoBytes, 0, 600 * MiB / 50);
    }

    [Fact]
    public void A_pread_loop_that_moves_on_is_a_stream_again()
    {
        StreamRig rig = new(20_000);
        rig.Open();
        foreach (long end in new[] { 600, 600, 8000 })
        {
            for (long position = 0; position < end; position += 4)
            {
                rig.ReadAt(position, 4);
                rig.Look();
            }
        }

        Assert.InRange(rig.Pages.CachedBytes, 1, StreamRig.CapacityBytes * 3 / 4);
    }

    [Fact]
    public void A_loop_over_all_of_a_huge_file_is_dropped_behind_on_every_pass()
    {
        StreamRig rig = new(3000);
        SimDescriptor reader = rig.Open();
        for (int pass = 0; pass < 3; pass++)
        {
            reader.PositionMiB = 0;
            rig.Stream(reader, 3000);
        }

        Assert.InRange(rig.MaxCachedBytes, 1, 128 * MiB);
        Assert.Equal(0, rig.Summary.Total.MissedBytes);
    }

    [Fact]
    public void The_stretch_before_a_close_is_found_in_the_cache()
    {
        StreamRig rig = new(512);
        SimDescriptor reader = rig.Open();
        rig.Stream(reader, 400);
        rig.Advance(reader, 112);
        rig.Close(reader);

        Assert.Equal(512 * MiB, rig.Drop());
    }

    [Fact]
    public void A_truncated_file_is_forgotten()
    {
        StreamRig rig = new(512);
        rig.Stream(rig.Open(), 400);
        rig.Truncate(0);
        rig.Look();

        Assert.Equal((0, 0, true), (rig.Drop(), rig.Pages.Drops, rig.Candidate is null));
    }

    [Fact]
    public void What_the_kernel_evicted_first_is_not_counted_as_freed()
    {
        StreamRig rig = new(512);
        rig.Stream(rig.Open(), 512);
        rig.Pages.Cached.RemoveWhere(page => page < 256);

        Assert.Equal(256 * MiB, rig.Drop());
    }

    [Fact]
    public void Mapped_pages_are_given_up_on_quickly()
    {
        StreamRig rig = new(4000) { Pages = { MappedFromMiB = 0 } };
        rig.Stream(rig.Open(), 4000);

        Assert.InRange(rig.Pages.Drains, 1, 10);
        Assert.Equal(0, rig.FreedBytes);
    }
}
