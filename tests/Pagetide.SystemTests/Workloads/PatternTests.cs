namespace Pagetide.SystemTests.Workloads;

/// <summary>Ways of doing I/O that the files backend must recognise with no other layer behind it.</summary>
public sealed class PatternTests : BesideAJobTest
{
    // A boost wakes kswapd however much is free, so only steering can keep those runs from the job.
    public PatternTests() => Node.TurnOffWatermarkBoosts();

    [Fact]
    [Essential]
    public void Output_that_is_closed_while_dirty() => AssertDropped(
        "Output closed while dirty",
        $"for step in $(seq 45); do {Shell.Write("/data/out/$step", 16)}; sleep 0.2; done");

    [Fact]
    public void Many_small_outputs_that_are_synced() => AssertDropped("Small synced outputs", Shell.Python("""
        block = bytes(1 << 20)
        for step in range(768):
            with open(f'/data/out/{step}', 'wb') as file:
                file.write(block)
                os.fsync(file.fileno())
        """));

    [Fact]
    public void A_process_for_each_file()
    {
        Node.Check("mkdir /data/in; truncate -s 2M /data/in/{1..400}");
        AssertDropped("A process for each file", "for file in /data/in/*; do cat $file; done");
    }

    [Fact]
    public void Input_that_is_opened_for_writing_too()
    {
        MakeStream();
        AssertDropped("Input opened read-write", Shell.Python($"""
            data, log = os.open('{StreamFile}', os.O_RDWR), os.open('/data/out/log', os.O_WRONLY | os.O_CREAT)
            while os.read(data, 1 << 20):
                os.write(log, bytes(32 << 10))
                time.sleep(0.005)
            """));
    }

    [Fact]
    public void A_mapping_that_moves_through_a_file()
    {
        MakeStream();
        AssertDropped("A moving 16 MiB mapping", Shell.Python($"""
            fd = os.open('{StreamFile}', os.O_RDONLY)
            for window in range({StreamMiB / 16}):
                with mmap.mmap(fd, 16 << 20, prot=mmap.PROT_READ, offset=window << 24) as m: m[::4096]
                time.sleep(0.05)
            """));
    }

    [Fact]
    public void Spill_files_that_are_read_back()
    {
        // Flat out, a file is read between two scans, and 100 ms of that rate is a quarter of this guest's memory.
        const string What = "Spill files, read back";
        AssertReadsLittleMore(What, AssertJobIsSpared(What, $"""
            for run in $(seq 12); do {Shell.Write("/data/out/$run", 80)}; done
            for run in $(seq 12); do {Shell.Stream("/data/out/$run")}; rm /data/out/$run; done
            """, FilesAlone, kswapdCutPercent: 90));
    }

    [Fact]
    public void Shuffled_passes_over_more_files_than_fit()
    {
        const string What = "Shuffled passes";
        Node.Check("mkdir /data/set; head -c 704M /dev/zero | split -b 512K - /data/set/");
        AssertReadsLittleMore(What, AssertJobIsSpared(What, Shell.Python("""
            names = sorted(os.listdir('/data/set'))
            for epoch in range(3):
                random.shuffle(names)
                for name in names:
                    with open('/data/set/' + name, 'rb', buffering=0) as file: file.read()
            """), FilesAlone));
    }

    [Fact]
    public void Random_reads_of_a_file_that_does_not_fit()
    {
        const string What = "Random reads";
        Node.Check(Shell.Write(StreamFile, 1024));
        AssertReadsLittleMore(What, AssertJobIsSpared(What, Shell.Python($"""
            fd = os.open('{StreamFile}', os.O_RDONLY)
            for _ in range(6000): os.pread(fd, 256 << 10, random.randrange(4096) << 18)
            """), FilesAlone));
    }

    private void AssertDropped(string what, string workload) =>
        AssertJobIsSpared(what, workload, FilesAlone, kswapdCutPercent: 90);
}
