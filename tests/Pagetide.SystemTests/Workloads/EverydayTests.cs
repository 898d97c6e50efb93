namespace Pagetide.SystemTests.Workloads;

/// <summary>What people run on nodes, under a daemon with its default settings.</summary>
public sealed class EverydayTests : BesideAJobTest
{
    [Fact]
    [Essential]
    public void A_file_that_is_mapped_whole_and_read_once()
    {
        MakeStream();
        AssertJobIsSpared("Mapped stream", Shell.MappedStream(StreamFile));
    }

    [Fact]
    public void Random_pages_of_a_mapped_file()
    {
        // Each fault reads this much around its page. With a newer kernel's default, a guest needs many minutes.
        Node.LimitReadahead();
        MakeStream();

        // 7.3 stops reading around faults that keep missing, so the records must fill memory by themselves.
        AssertJobIsSpared("Random pages of a mapping", Shell.WithMapping(StreamFile, """
            for _ in range(12000):
                start = random.randrange(0, len(m), 64 << 10)
                m[start:start + (64 << 10):4096]
            """));
    }

    [Fact]
    [Trait(Part.Name, Part.OneGuest)]
    public void Copying_a_large_file()
    {
        Node.Check(Shell.Sparse(StreamFile, 512));
        AssertJobIsSpared("cp", $"cp --sparse=never {StreamFile} /data/out/copy");
    }

    [Fact]
    [Trait(Part.Name, Part.OneGuest)]
    public void Archiving_a_tree_of_small_files()
    {
        Node.Check("mkdir -p /data/tree/{1..24}; truncate -s 512K /data/tree/{1..24}/{1..64}");
        AssertJobIsSpared("tar of a tree", "tar -C /data -b 256 -c tree | dd of=/dev/null bs=128K status=none");
    }

    [Fact]
    [Trait(Part.Name, Part.OneGuest)]
    public void Checkpoints_that_are_synced_and_renamed() => AssertJobIsSpared("Checkpoints, synced and renamed", $"""
        for step in $(seq 8); do
          {Shell.Write("/data/out/new", 96)} conv=fsync
          mv /data/out/new /data/out/$step
        done
        """);

    [Fact]
    [Trait(Part.Name, Part.OneGuest)]
    public void Output_that_is_opened_again_for_each_record() => AssertJobIsSpared("Appending to four files", $"""
        for step in $(seq 96); do {Shell.Write("/data/out/$((step % 4))", 8)} oflag=append conv=notrunc; done
        """);

    [Fact]
    [Trait(Part.Name, Part.OneGuest)]
    public void Reading_one_variable_from_each_record()
    {
        Node.Check(Shell.Sparse(StreamFile, 3072));
        AssertJobIsSpared("Strided reads", Shell.Python($"""
            fd = os.open('{StreamFile}', os.O_RDONLY)
            for record in range(768): os.pread(fd, 1 << 20, record << 22)
            """));
    }
}
